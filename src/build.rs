//! Links GCC's unwinder into the two commands on Linux. Loading it as a shared library would take
//! a tenth of the whole run on a small file.

fn main() {
    println!("cargo::rerun-if-changed=src/build.rs");
    let is = |variable, value| std::env::var(variable).is_ok_and(|found| found == value);
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") {
        println!("cargo::rustc-link-arg-bins=-Wl,--whole-archive,-lgcc_eh,--no-whole-archive");
    }
}
