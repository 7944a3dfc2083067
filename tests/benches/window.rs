//! Measures the speed of the window. Run it with `cargo bench --features benchmarks -- POINTS ROADS`. It edits the
//! points, so give it a copy.

// As in the program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let paths: Vec<_> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").map(Into::into).collect();
    assert!(!paths.is_empty(), "name the layers to open");
    fishbone::measure_window(paths);
}
