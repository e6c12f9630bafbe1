//! The options that say how experiments are made and where they go.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use syndrome_faults::campaign::Shard;

use crate::host::typed;

#[derive(Default, clap::Args)]
pub struct WorkOptions {
    /// Keep the campaign in this SQLite file, or go on with the one that is there
    #[arg(short, long, value_name = "X.db")]
    pub out: Option<PathBuf>,

    /// Write one row for each experiment; - is standard output
    #[arg(long, value_name = "X.csv")]
    pub csv: Option<PathBuf>,

    /// Threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = typed::jobs)]
    pub jobs: Option<NonZeroUsize>,

    /// Make only every Nth experiment, beginning with number I, from 0
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,

    /// Run every experiment in full; the outcomes are the same
    #[arg(long)]
    pub no_prune: bool,
}
