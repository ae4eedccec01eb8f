//! Compresses files.

#[global_allocator]
static ALLOCATOR: huff::cli::Allocator = huff::cli::Allocator;

fn main() -> std::process::ExitCode {
    huff::cli::huff()
}
