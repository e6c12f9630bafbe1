//! `syndrome disk`: makes, seals, checks and damages disk images.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Subcommand;
use syndrome_vm::devices::{DiskCode, DiskImage, SECTOR_BYTES};

use crate::host::disk::file::{Access, ImageFile};
use crate::host::disk::seal::{self, NewerFormat, Seal};
use crate::host::disk::seal_advice;
use crate::host::text::{counted, noun};
use crate::host::{stdout, typed};

/// The options of `syndrome disk`.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Create an image of zeros, and its CRC file
    New {
        #[command(flatten)]
        target: SealTarget,
        /// Its size, such as 1440K or 10M
        #[arg(long, default_value = "1M", value_parser = typed::size)]
        size: u64,
    },
    /// Write IMG.crc for the image as it is now
    Seal(SealTarget),
    /// List the sectors that fail their CRC; exit 1 if there are any
    Check {
        /// The raw disk image
        #[arg(value_name = "IMG")]
        image: PathBuf,
    },
    /// Flip bits in the image and leave its CRC file as it is
    Corrupt {
        /// The raw disk image
        #[arg(value_name = "IMG")]
        image: PathBuf,
        /// The sector to damage
        #[arg(long, default_value_t = 0, value_parser = typed::count::<u32>)]
        sector: u32,
        /// Which of its bits, from 0 to 4095: `3+6`, or a burst such as `100-131`
        #[arg(long, default_value = "0")]
        bits: String,
    },
}

#[derive(clap::Args)]
struct SealTarget {
    /// The raw disk image
    #[arg(value_name = "IMG")]
    image: PathBuf,
    /// Store Reed-Solomon check bytes too, which correct bursts of up to 16 bytes
    #[arg(long)]
    rs: bool,
}

impl SealTarget {
    fn code(&self) -> DiskCode {
        if self.rs { DiskCode::ReedSolomon } else { DiskCode::Crc }
    }
}

/// Runs `syndrome disk`.
pub fn run(args: Args) -> Result<ExitCode> {
    match args.action {
        Action::New { target, size } => new(&target, size)?,
        Action::Seal(target) => seal(&target)?,
        Action::Check { image } => return check(&image),
        Action::Corrupt { image, sector, bits } => corrupt(&image, sector, &bits)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn new(target: &SealTarget, size: u64) -> Result<()> {
    let path = &target.image;
    ensure!((1..=DiskImage::MAX_BYTES).contains(&size), "--size must be from 512 bytes to 2G");
    let size = size.next_multiple_of(SECTOR_BYTES as u64);
    let file = File::create_new(path).with_context(|| format!("cannot create {}", path.display()))?;
    let sectors = std::iter::repeat_n(&[0; SECTOR_BYTES], size as usize / SECTOR_BYTES);
    let sized = file.set_len(size).with_context(|| format!("cannot write {}", path.display()));
    let sealed = sized.and_then(|()| store_seal(path, sectors, target.code()));
    say(sealed.inspect_err(|_| _ = fs::remove_file(path))?)
}

fn seal(target: &SealTarget) -> Result<()> {
    let mut file = ImageFile::open(&target.image, Access::Seal)?;
    let code = match Seal::load(&file.path) {
        Err(error) if error.is::<NewerFormat>() => return Err(error),
        // Sealing again must not quietly weaken the code.
        Ok(Some(old)) if !target.rs => old.code,
        _ => target.code(),
    };
    say(store_seal(&target.image, file.read_raw()?.sectors().iter(), code)?)
}

/// Returns the line that tells of it.
fn store_seal<'a>(
    path: &Path,
    sectors: impl ExactSizeIterator<Item = &'a [u8; SECTOR_BYTES]>,
    code: DiskCode,
) -> Result<String> {
    let count = counted(sectors.len(), "sector");
    Seal::of(sectors, code).store(path)?;
    Ok(format!("{}: {count}, sealed in {}", path.display(), seal::path_for(path).display()))
}

fn check(path: &Path) -> Result<ExitCode> {
    let name = path.display();
    let (image, Some(_)) = ImageFile::open(path, Access::Read)?.read()? else {
        bail!("{name} has no CRC file to check against; `syndrome disk seal {name}` makes one");
    };
    for sector in image.damaged_sectors() {
        let verdict =
            if image.read(sector).is_some() { "damaged, but Reed-Solomon corrects it" } else { "bad CRC" };
        say(format_args!("sector {sector}: {verdict}"))?;
    }
    let damaged = image.damaged_sectors().count();
    say(format_args!("{name}: {}, {damaged} bad", counted(image.sectors().len(), "sector")))?;
    if damaged > 0 {
        anstream::eprintln!("{}", seal_advice(path));
    }
    Ok(ExitCode::from(u8::from(damaged > 0)))
}

fn corrupt(path: &Path, sector: u32, bits: &str) -> Result<()> {
    let numbers = syndrome_faults::typed::bit_list(bits)
        .ok()
        .filter(|numbers| numbers.iter().all(|&bit| bit < 8 * SECTOR_BYTES as u32))
        .with_context(|| format!("--bits {bits}: give bits from 0 to 4095, as 3+6 or 0-3"))?;
    let mut file = ImageFile::open(path, Access::Write)?;
    let (image, seal) = file.read()?;
    let Some(mut data) = image.sectors().get(sector as usize).copied() else {
        bail!(
            "there is no sector {sector}; {} has sectors 0 to {}",
            path.display(),
            image.sector_count() - 1
        );
    };
    // Without a seal, nothing could tell the damage from data.
    if seal.is_none() {
        say(store_seal(path, image.sectors().iter(), DiskCode::Crc)?)?;
    }
    numbers.iter().for_each(|&bit| data[bit as usize / 8] ^= 1 << (bit % 8));
    file.write(&[(sector, data)], None)?;
    say(format_args!("{}: flipped {} {bits} of sector {sector}", path.display(), noun(numbers.len(), "bit")))
}

fn say(line: impl std::fmt::Display) -> Result<()> {
    stdout::print(&format!("{line}\n"))
}
