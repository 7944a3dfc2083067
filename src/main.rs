// A double click on Windows opens no console.
#![cfg_attr(all(windows, feature = "gui"), windows_subsystem = "windows")]

// The checks make millions of small, brief allocations on several threads, which the system's allocator is slower at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    #[cfg(windows)]
    // SAFETY: the call takes no pointer, and fails harmlessly when the parent has no console.
    // It lets the subcommands print when they are started from one.
    unsafe {
        windows_sys::Win32::System::Console::AttachConsole(
            windows_sys::Win32::System::Console::ATTACH_PARENT_PROCESS,
        );
    }
    fishbone::run(std::env::args_os())
}
