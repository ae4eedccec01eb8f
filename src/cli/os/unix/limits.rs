//! The process's limits on memory and open files, on Unix.

use std::fs;
use std::path::{Path, PathBuf};

use rustix::process::{Resource, getrlimit};

/// The most bytes of memory that this process may use, if there is a limit. If `ulimit` sets one,
/// this also makes the allocator use less address space.
pub(crate) fn memory_limit() -> Option<usize> {
    let own = [Resource::As, Resource::Data]
        .into_iter()
        .filter_map(|it| getrlimit(it).current)
        .min();
    own.inspect(|_| crate::system::share_one_heap());
    let groups =
        fs::read_to_string("/proc/self/cgroup").unwrap_or_else(|_| "0::/\n1:memory:/".into());
    let read = |path| fs::read_to_string(path).ok()?.trim().parse().ok();
    let limits = limit_files(&groups).into_iter().filter_map(read);
    limits.chain(own).min()?.try_into().ok()
}

/// The files that may hold a memory limit for a member of these cgroups, of version 1 or 2. The
/// limits of all ancestors count, and a container may see its own group at the root.
fn limit_files(groups: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let (root, names, group) = match Vec::from_iter(line.splitn(3, ':'))[..] {
            [_, "", group] => ("", &["memory.max", "memory.high"][..], group),
            [_, controllers, group] if controllers.split(',').any(|it| it == "memory") => {
                (controllers, &["memory.limit_in_bytes"][..], group)
            }
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            let directory = Path::new("/sys/fs/cgroup").join(root).join(ancestor);
            files.extend(names.iter().map(|name| directory.join(name)));
        }
    }
    files
}

/// The number of further files that this process may open, if there is a limit.
pub(crate) fn spare_descriptors() -> Option<usize> {
    let limit = getrlimit(Resource::Nofile).current?;
    let open = fs::read_dir("/dev/fd").map_or(16, Iterator::count);
    Some(usize::try_from(limit).ok()?.saturating_sub(open))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_sought_in_the_own_cgroup_and_above_it() {
        let expected = [
            "memory/slurm/job:7/memory.limit_in_bytes",
            "memory/slurm/memory.limit_in_bytes",
            "memory/memory.limit_in_bytes",
            "user.slice/memory.max",
            "user.slice/memory.high",
            "memory.max",
            "memory.high",
        ];
        assert_eq!(
            limit_files("5:cpu,cpuacct:/x\n4:memory:/slurm/job:7\n0::/user.slice\n"),
            expected.map(|file| Path::new("/sys/fs/cgroup").join(file))
        );
    }
}
