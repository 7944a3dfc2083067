//! Runs the `fishbone` beside it, waits, and ends with its exit status.
//!
//! On Windows `fishbone.exe` is a windowed program, which a prompt does not wait for. This is a console program.

use std::process::{Command, ExitCode, ExitStatus};

const BAD_INPUT: u8 = 2;

fn run() -> std::io::Result<ExitStatus> {
    let program =
        std::env::current_exe()?.with_file_name(format!("fishbone{}", std::env::consts::EXE_SUFFIX));
    Command::new(program).args(std::env::args_os().skip(1)).status()
}

fn main() -> ExitCode {
    match run() {
        Ok(status) => status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(BAD_INPUT).into(),
        Err(error) => {
            eprintln!("error: the program fishbone must be in the same folder as this one: {error}");
            BAD_INPUT.into()
        }
    }
}
