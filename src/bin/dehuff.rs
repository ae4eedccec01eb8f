//! Restores files.

fn main() -> std::process::ExitCode {
    huff::cli::main(huff::cli::Program::Dehuff)
}
