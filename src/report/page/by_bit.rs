//! The share of faults that fail at each bit, apart for each family of places.

use syndrome_faults::Model;
use syndrome_vm::Scheme;

use super::chart::{Chart, caveat};
use super::histogram::{Column, Histogram};
use crate::report::bits::{Bin, Family, Profile};
use crate::report::series::Series;

const MOST_TICKS: usize = 10;

/// A family in which nothing failed has no chart.
pub fn charts(series: &Series) -> String {
    let fails = |bin: &Bin| bin.failures.iter().any(|&weight| weight > 0);
    let failing = series.bits.0.iter().filter(|(_, profile)| profile.bins.iter().any(fails));
    failing.map(|(&family, profile)| chart(family, profile, series)).collect()
}

fn chart(family: Family, profile: &Profile, series: &Series) -> String {
    let (space, plan) = (series.summary.space(), series.plan());
    let (name, places, unit) = match family {
        Family::General => ("reg".into(), "the general registers".into(), "bit"),
        Family::X87 => ("x87".into(), "the x87’s registers".into(), "bit"),
        Family::Xmm => ("xmm".into(), "the XMM registers".into(), "bit"),
        Family::OtherRegister(register) => (register.to_string(), register.to_string(), "bit"),
        Family::Memory if space.ecc == Scheme::None => ("mem".into(), "a byte of memory".into(), "bit"),
        Family::Memory => ("mem".into(), format!("a {} word of memory", space.ecc), "cell"),
        Family::Disk(drive) => (format!("disk{drive}"), format!("a sector of disk{drive}"), "cell"),
        Family::Serial => ("serial".into(), "a frame on the line".into(), "cell"),
    };
    let histogram = Histogram {
        columns: columns(profile, unit),
        ticks: ticks(profile),
        across: if family == Family::X87 {
            "bit (0–63 significand, 64–78 exponent, 79 sign)"
        } else {
            unit
        },
        upwards: "Faults that fail",
    };
    let hits_several = plan.bits > 1 || matches!(plan.model, Model::Burst(2..));
    let note =
        if hits_several { caveat(&format!("A fault counts at its lowest {unit}.")) } else { String::new() };
    Chart::new(&format!("bits-{name}"), &format!("Vulnerability by {unit} of {places}"))
        .around(&(histogram.figure(series) + &note))
}

fn columns(Profile { bits, bits_in_a_bin, bins }: &Profile, unit: &str) -> Vec<Column> {
    let column = |(first, bin): (u32, &Bin)| Column {
        name: match first.saturating_add(*bits_in_a_bin).min(bits.end) - 1 {
            last if last == first => format!("{unit} {first}"),
            last => format!("{unit}s {first} to {last}"),
        },
        parts: bin.failures.map(|weight| weight as f64),
        whole: bin.faults as f64,
    };
    bits.clone().step_by(*bits_in_a_bin as usize).zip(bins).map(column).collect()
}

/// At multiples of a power of two, so that bytes and lanes can be told.
fn ticks(Profile { bits, bits_in_a_bin, .. }: &Profile) -> Vec<(f64, String)> {
    let spacing = bits.len().div_ceil(MOST_TICKS).next_power_of_two();
    let position = |bit: u32| (f64::from(bit - bits.start) + 0.5) / f64::from(*bits_in_a_bin);
    let ticks = (0..bits.end).step_by(spacing).filter(|bit| bits.contains(bit));
    ticks.map(|bit| (position(bit), bit.to_string())).collect()
}
