//! A fresh directory to run the commands in.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use assert_cmd::assert::Assert;
use tempfile::TempDir;

use crate::common::{MIB, data};

const PATIENCE: Duration = Duration::from_secs(120);

/// The name of the null device.
pub const NULL: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

pub struct Sandbox(TempDir);

impl Sandbox {
    /// Holds a file `a` with [`TEXT`].
    pub fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        sandbox.write("a", TEXT);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The content of a compressed file.
    pub fn unpack(&self, name: impl AsRef<Path>) -> Vec<u8> {
        huff::decompress(&self.read(name), usize::MAX).unwrap()
    }

    /// The names in a directory, sorted, with spaces between them.
    pub fn names(&self, directory: &str) -> String {
        let entries = fs::read_dir(self.path(directory)).unwrap();
        let mut names: Vec<_> = entries
            .map(|it| it.unwrap().file_name().display().to_string())
            .collect();
        names.sort();
        names.join(" ")
    }

    /// A command whose words are separated by spaces. The two binaries are first on its `PATH`.
    pub fn command(&self, line: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_huff"))
            .parent()
            .unwrap()
            .to_owned();
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path = std::env::join_paths([binaries].into_iter().chain(std::env::split_paths(&path)));
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command
            .args(words)
            .current_dir(self.0.path())
            .env("PATH", path.unwrap());
        for variable in ["HUFF_FORMAT", "HUFF_KERNEL", "HUFF_THREADS"] {
            command.env_remove(variable);
        }
        command
    }

    pub fn run(&self, line: &str) -> Assert {
        finish(&mut self.command(line), b"")
    }

    pub fn pipe(&self, input: &[u8], line: &str) -> Assert {
        finish(&mut self.command(line), input)
    }

    /// Runs a line of bash, in which a pipeline fails if any part does. Under wine, `.ci/windows`
    /// supplies the host's bash and tools, and they run the Windows binaries.
    pub fn shell(&self, script: &str) -> Assert {
        finish(self.command("bash -o pipefail -c").arg(script), b"")
    }
}

/// Says that a test cannot run here, and why. `.ci/run` ends by listing these.
pub fn not_run(reason: &str) {
    let line = format!(
        "NOT TESTED: {}: {reason}\n",
        std::thread::current().name().unwrap()
    );
    let list = Path::new(env!("CARGO_TARGET_TMPDIR")).join("not-run");
    let mut list = fs::File::options()
        .create(true)
        .append(true)
        .open(list)
        .unwrap();
    list.write_all(line.as_bytes()).unwrap();
    // The test harness would hide what `eprint!` prints.
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// Whether a line of shell that tries some other program works. If not, the test is [not run](not_run).
pub fn works(probe: &str) -> bool {
    let works = Sandbox::new().shell(probe).try_success().is_ok();
    if !works {
        not_run(&format!("`{probe}` fails"));
    }
    works
}

pub const TEXT: &[u8] = b"this is an example of a huffman tree";

pub fn finish(command: &mut Command, input: &[u8]) -> Assert {
    let command = std::mem::replace(command, Command::new(""));
    assert_cmd::Command::from_std(command)
        .write_stdin(input)
        .timeout(PATIENCE)
        .assert()
}

/// Starts a `command` that reads standard input, and returns once it is at work and waits for more.
pub fn stalled(command: &mut Command) -> Child {
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the program has read some of it when the write returns.
    let input = child.stdin.as_mut().unwrap();
    input.write_all(&data::noise(4 * MIB)).unwrap();
    child
}

/// The text that a command has printed, with the separators of Windows paths turned into slashes.
pub fn slashed(text: String) -> String {
    text.replace(std::path::MAIN_SEPARATOR, "/")
}

pub trait Outcome {
    /// Exit status 0 and nothing on standard error. Returns standard output.
    fn silent(self) -> Vec<u8>;
    /// The same, for text.
    fn prints(self) -> String;
    /// Exit status 0, with these words on standard error.
    fn warns(self, words: &str);
    /// Exit status 1, with these words on standard error. Returns all that is there.
    fn fails(self, words: &str) -> String;
}

impl Outcome for Assert {
    #[track_caller]
    fn silent(self) -> Vec<u8> {
        self.code(0).stderr("").get_output().stdout.clone()
    }

    #[track_caller]
    fn prints(self) -> String {
        String::from_utf8(self.silent()).unwrap()
    }

    #[track_caller]
    fn warns(self, words: &str) {
        stderr_with(&self.code(0), words);
    }

    #[track_caller]
    fn fails(self, words: &str) -> String {
        stderr_with(&self.code(1), words)
    }
}

#[track_caller]
fn stderr_with(assert: &Assert, words: &str) -> String {
    let stderr = String::from_utf8(assert.get_output().stderr.clone()).unwrap();
    assert!(
        slashed(stderr.clone()).contains(words),
        "expected {words:?} in {stderr:?}"
    );
    stderr
}

/// Waits until a `condition` holds.
#[track_caller]
pub fn await_that(mut condition: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "it never came true");
        std::thread::sleep(Duration::from_millis(5));
    }
}
