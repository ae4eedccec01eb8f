//! `dehuff -l`: a row for each compressed file, and with `-v` a row for each of its codings.

use crc32fast::Hasher;

use super::context::{Context, ensure_not_foreign};
use crate::cli::config::Verbosity;
use crate::cli::input::Input;
use crate::cli::report::{Listing, Report, Row};
use crate::{Error, Format, Inspector, Member, Share};

pub(crate) fn list(input: &mut Input, context: &Context) -> Result<Report, Error> {
    ensure_not_foreign(input, "--list")?;
    let is_verbose = context.config.verbosity == Verbosity::Verbose;
    // Only a long classic file benefits from more threads.
    let options = match (input.size(), input.loaded()) {
        (Some(_), None) => context.stream_options(0),
        _ => context.config.options.threads(1),
    };
    let (mut report, mut totals) = (Report::new(&input.name), Totals::default());
    let mut members = match is_verbose {
        true => Inspector::new(input, options).reference(context.reference),
        false => Inspector::skimming(input, options),
    };
    members.try_for_each(|member| member.map(|it| totals.add(it)))?;
    report.note_ignored_bytes(members.summary());
    // A patch without its reference was only skimmed, so the details would be incomplete.
    let is_decoded = totals.reference_len.is_none() || context.config.reference.is_some();
    report.listing = Some(totals.into_listing(report.name.clone(), is_verbose && is_decoded));
    Ok(report)
}

/// All the members of a file together.
#[derive(Default)]
struct Totals {
    all: Row,
    /// The checksum of the framed content, if there is any.
    crc: Option<Hasher>,
    shares: Vec<Share>,
    /// The sizes of the classic members, if there are any.
    classic: Option<Row>,
    tree_bits: u64,
    header_bits: u64,
    memory: usize,
    reference_len: Option<u64>,
}

impl Totals {
    fn add(&mut self, member: Member) {
        let classic =
            (member.format == Format::Classic).then(|| self.classic.get_or_insert_default());
        for row in classic.into_iter().chain([&mut self.all]) {
            row.stored += member.compressed_size;
            row.original += member.original_size;
        }
        self.tree_bits += member.tree_bits;
        self.header_bits += member.header_bits;
        self.reference_len = self.reference_len.or(member.reference_len);
        self.memory = self.memory.max(member.memory);
        if let Some(crc) = member.crc32 {
            let crc = Hasher::new_with_initial_len(crc, member.original_size);
            self.crc.get_or_insert_default().combine(&crc);
        }
        member
            .shares
            .into_iter()
            .for_each(|it| it.add_to(&mut self.shares));
    }

    fn into_listing(self, name: String, is_verbose: bool) -> Listing {
        let (label, checksum) = match (self.crc, &self.classic) {
            (Some(crc), None) => ("framed".into(), format!("{:08x}", crc.finalize())),
            (Some(_), Some(_)) => ("mixed".into(), "partial".into()),
            (None, _) => ("classic".into(), "none".into()),
        };
        let (mut rows, mut notes) = (
            vec![Row {
                label,
                checksum,
                name,
                ..self.all
            }],
            String::new(),
        );
        if is_verbose {
            rows.extend(self.shares.into_iter().map(|share| Row {
                label: match share.coded_rows {
                    true => "  coded rows".into(),
                    false => format!("  {}", share.coding),
                },
                stored: share.compressed_size,
                original: share.original_size,
                checksum: String::new(),
                name: share.layout.unwrap_or_default(),
            }));
            let label = "  one stream".into();
            rows.extend(self.classic.map(|row| Row { label, ..row }));
            let [trees, headers] = [self.tree_bits, self.header_bits].map(|it| it.div_ceil(8));
            let memory = self.memory.div_ceil(1 << 20);
            notes = format!(
                "  of the stored bytes, {trees} are trees and {headers} are headers\n  \
                 restoring takes about {memory} MiB of memory on one thread\n"
            );
        }
        if let Some(len) = self.reference_len {
            notes += &format!("  needs a reference of {len} bytes\n");
        }
        Listing { rows, notes }
    }
}
