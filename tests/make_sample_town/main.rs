//! Makes the fictional town in sample_data/: `cargo run --example make_sample_town`.
//!
//! It shares no code with Fishbone. Each planted fault lists the findings that the rules call
//! for, and the tests hold Fishbone to that list.

mod boundaries;
mod files;
mod gis_faults;
mod layout;
mod lots;
mod telephone;
mod topology_faults;
mod town;

fn main() -> std::io::Result<()> {
    let folder = std::env::args_os()
        .nth(1)
        .map_or_else(|| concat!(env!("CARGO_MANIFEST_DIR"), "/sample_data").into(), std::path::PathBuf::from);
    let mut town = layout::clean_town();
    // The ground is as it was before any fault, so it shows where a stray point belongs.
    let lots = lots::of(&town);
    gis_faults::plant(&mut town);
    topology_faults::plant(&mut town);
    let boundaries = boundaries::plant(&mut town);
    let (msag, ali) = telephone::make(&mut town);
    files::write(&folder, &town, &boundaries, &lots, &msag, &ali)?;
    println!(
        "{} points, {} centerlines, {} planted findings",
        town.points.len(),
        town.roads.len(),
        town.planted.len()
    );
    Ok(())
}
