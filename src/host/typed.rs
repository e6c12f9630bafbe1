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

/// A part of a whole, as `0.01` or `1%`.
pub fn share(text: &str) -> Result<f64, FaultError> {
    text.trim_end().strip_suffix('%').map_or_else(|| real(text), |percent| Ok(real(percent)? / 100.0))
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

#[cfg(test)]
mod tests {
    use std::any::TypeId;
    use std::num::{NonZeroU32, NonZeroU64};

    use clap::CommandFactory;

    use super::*;

    /// Those of all subcommands, each with its command's name.
    fn options(command: &Command) -> Vec<(String, Arg)> {
        let own = command
            .get_arguments()
            .map(|option| (format!("{} {option}", command.get_name()), option.clone()));
        own.chain(command.get_subcommands().flat_map(options)).collect()
    }

    fn all_options() -> Vec<(String, Arg)> {
        let mut root = crate::Cli::command();
        root.build();
        options(&root)
    }

    fn read(option: &Arg, text: &str) -> Option<clap::ArgMatches> {
        let alone = Arg::new("value").value_parser(option.get_value_parser().clone());
        Command::new("test").arg(alone).try_get_matches_from(["test", text]).ok()
    }

    /// Returns how many options have this type.
    fn check_numbers<T: Clone + PartialEq + Send + Sync + 'static>() -> usize {
        let mut options = all_options();
        options.retain(|(_, option)| option.get_value_parser().type_id() == TypeId::of::<T>());
        for (name, option) in &options {
            let value = |text| read(option, text).map(|matches| matches.get_one::<T>("value").cloned());
            assert!(value("16").or(value("16000")).is_some(), "{name} takes neither number");
            let small = ["0x10", "10h", "1_6", " 16", "1.6e1"].map(|text| (text, "16"));
            for (text, plain) in
                small.into_iter().chain([("16,000", "16000"), ("16Ki", "16384"), ("3E80h", "16000")])
            {
                assert!(
                    value(text) == value(plain),
                    "{name} misreads {text}; give it a parser from host::typed"
                );
            }
        }
        options.len()
    }

    #[test]
    fn every_option_reads_numbers_alike() {
        let unsigned =
            [check_numbers::<u8>, check_numbers::<u16>, check_numbers::<u32>, check_numbers::<u64>];
        let positive =
            [check_numbers::<NonZeroU32>, check_numbers::<NonZeroU64>, check_numbers::<NonZeroUsize>];
        let others =
            [check_numbers::<usize>, check_numbers::<i32>, check_numbers::<i64>, check_numbers::<f64>];
        let checks = unsigned.into_iter().chain(positive).chain(others);
        assert!(checks.map(|check| check()).sum::<usize>() > 40);
    }

    #[test]
    fn every_option_reads_names_alike() {
        for (name, option) in all_options() {
            for value in option.get_possible_values() {
                let letters: Vec<_> = value.get_name().to_uppercase().chars().map(String::from).collect();
                let text = format!(" {}", letters.join("-"));
                assert!(
                    read(&option, &text).is_some(),
                    "{name} refuses{text}; give it a parser from host::typed"
                );
            }
        }
    }
}
