//! Restores files.

huff::link_unwinder!();

#[global_allocator]
static ALLOCATOR: huff::cli::Allocator = huff::cli::Allocator;

fn main() -> std::process::ExitCode {
    huff::cli::dehuff()
}
