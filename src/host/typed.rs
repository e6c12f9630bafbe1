//! Value parsers, so that every option reads numbers and names as [`syndrome_faults::typed`] does.

use std::ffi::OsStr;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, anyhow};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, Command, ValueEnum};
pub use syndrome_faults::typed::{real, same_name, size};
use syndrome_faults::{FaultError, typed};

const MOST_JOBS: u64 = 1024;

/// A whole number, in which `k` is 1000.
pub fn count<T: TryFrom<u128>>(text: &str) -> Result<T, FaultError> {
    typed::count(text, "a valid number")
}

/// A number of bytes from somewhere, in which `k` is 1024.
pub fn address<T: TryFrom<u128>>(text: &str) -> Result<T, FaultError> {
    typed::address(text, "an address")
}

/// A [`count`] in a range.
pub fn within<T: TryFrom<u64>>(range: RangeInclusive<u64>) -> impl Fn(&str) -> Result<T> + Clone {
    move |text| {
        let number = u64::try_from(count::<u128>(text)?).ok().filter(|number| range.contains(number));
        let advice = || format!("choose from {} to {}", range.start(), range.end());
        number.and_then(|number| number.try_into().ok()).with_context(advice)
    }
}

/// A [`count`] from 1 up.
pub fn positive<T: TryFrom<u64>>(text: &str) -> Result<T> {
    let number =
        count::<u64>(text).ok().filter(|&number| number > 0).and_then(|number| number.try_into().ok());
    number.context("write a whole number from 1 up, such as 1000, 10k or 1e6")
}

/// A TCP port, or one of the machine's.
pub fn port(text: &str) -> Result<u16> {
    count(text).ok().context("a port is from 0 to 65535, which is 0xffff")
}

/// A number of threads.
pub fn jobs(text: &str) -> Result<NonZeroUsize> {
    let jobs = within(1..=MOST_JOBS)(text).ok().and_then(NonZeroUsize::new);
    jobs.ok_or_else(|| anyhow!("choose from 1 to {MOST_JOBS} threads"))
}

/// One of several names, which `--help` lists.
#[derive(Clone)]
pub struct Choice<T>(Vec<(PossibleValue, T)>);

/// One of these values, by what it displays.
pub fn one_of<T: Clone + ToString>(values: &[T]) -> Choice<T> {
    // Clap wants names that last as long as the process.
    let named = |value: &T| (PossibleValue::new(&*value.to_string().leak()), value.clone());
    Choice(values.iter().map(named).collect())
}

/// One of an enum's variants, by its name or an alias.
pub fn variant<T: ValueEnum>() -> Choice<T> {
    let named = |variant: &T| Some((variant.to_possible_value()?, variant.clone()));
    Choice(T::value_variants().iter().filter_map(named).collect())
}

impl<T: Clone> Choice<T> {
    pub fn find(&self, text: &str) -> Option<T> {
        let is_meant = |names: &PossibleValue| names.get_name_and_aliases().any(|name| same_name(name, text));
        self.0.iter().find(|(names, _)| is_meant(names)).map(|(_, value)| value.clone())
    }

    fn names(&self) -> impl Iterator<Item = PossibleValue> {
        self.0.iter().map(|(names, _)| names.clone())
    }
}

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Choice<T> {
    type Value = T;

    fn parse_ref(&self, command: &Command, option: Option<&Arg>, text: &OsStr) -> Result<T, clap::Error> {
        text.to_str().and_then(|text| self.find(text)).ok_or_else(|| {
            // Clap's own refusal lists the names, and suggests the nearest.
            let refusal = PossibleValuesParser::new(self.names()).parse_ref(command, option, text).err();
            refusal.unwrap_or_else(|| clap::Error::new(clap::error::ErrorKind::InvalidValue))
        })
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.names()))
    }
}
