//! The grammar of a fault: `MODEL,PLACE[,bits=…|cells=…][,at=WHEN][,for=STEPS]`.

use std::num::NonZeroU64;
use std::str::FromStr;

use syndrome_vm::{Physical, Register};

use super::bits::{MOST_BITS, parse_list};
use super::{Bits, Fault, Model, Place, When, device};
use crate::error::{refuse, suggest};
use crate::{FaultError, typed};

const EXAMPLE: &str = "flip,mem=total+4,bits=3+6,at=sum_loop#10";
const MODELS: &[&str] = &["flip", "stuck0", "stuck1", "burst", "set", "skip", "transient"];
const PLACES: &[&str] = &["mem", "phys", "reg", "disk", "serial"];
/// The other keys, each with the faults that take it.
const OPTIONS: &[(&str, &str)] = &[
    ("bits", "a fault that has a place"),
    ("cells", "a fault that has a place"),
    ("at", "any fault"),
    ("for", "stuck0 and stuck1"),
    ("len", "burst"),
    ("value", "set"),
    ("reads", "transient"),
    ("drive", "disk="),
    ("dir", "serial="),
];

/// The `key=value` parts that nothing has used yet.
pub(super) struct Fields<'a>(Vec<(&'static str, &'a str)>);

impl<'a> Fields<'a> {
    fn new(parts: impl Iterator<Item = &'a str>) -> Result<Self, FaultError> {
        let keys: Vec<_> = PLACES.iter().copied().chain(OPTIONS.iter().map(|&(key, _)| key)).collect();
        let mut fields = Vec::new();
        for part in parts {
            let Some((name, value)) = part.split_once('=').map(|(name, value)| (name.trim(), value.trim()))
            else {
                if typed::starts_with_digit(part) {
                    refuse!("`{part}` has no key; join several bits with +, as in bits=3+6");
                }
                refuse!("`{part}` should be KEY=VALUE, as in {EXAMPLE}");
            };
            let Some(&key) = keys.iter().find(|key| key.eq_ignore_ascii_case(name)) else {
                refuse!("`{name}` is not part of a fault; {}", suggest(name, &keys));
            };
            if value.is_empty() {
                refuse!("{key}= has no value; a whole fault looks like {EXAMPLE}");
            }
            if fields.iter().any(|&(other, _)| other == key) {
                refuse!("{key}= is given twice; for a second fault, repeat --fault");
            }
            fields.push((key, value));
        }
        Ok(Self(fields))
    }

    pub(super) fn take(&mut self, key: &str) -> Option<&'a str> {
        self.take_any(&[key]).map(|(_, value)| value)
    }

    fn take_any(&mut self, keys: &[&str]) -> Option<(&'static str, &'a str)> {
        self.0.iter().position(|(key, _)| keys.contains(key)).map(|index| self.0.remove(index))
    }

    fn take_one_of(&mut self, keys: &[&str]) -> Result<Option<(&'static str, &'a str)>, FaultError> {
        match (self.take_any(keys), self.take_any(keys)) {
            (Some((first, _)), Some((second, _))) => refuse!("give {first}= or {second}=, not both"),
            (field, _) => Ok(field),
        }
    }

    fn finish(self, model: Model) -> Result<(), FaultError> {
        let Some(&(key, _)) = self.0.first() else { return Ok(()) };
        match OPTIONS.iter().find(|&&(option, _)| option == key) {
            Some((_, users)) => refuse!("{key}= is only for {users}; leave it out"),
            None => refuse!("`{}` takes no place; leave {key}= out", model.name()),
        }
    }
}

impl FromStr for Fault {
    type Err = FaultError;

    fn from_str(text: &str) -> Result<Self, FaultError> {
        let mut parts = parts(text).into_iter().map(str::trim).filter(|part| !part.is_empty());
        let Some(name) = parts.next().filter(|name| !name.contains('=')) else {
            refuse!("a fault starts with its model ({}), as in {EXAMPLE}", MODELS.join(", "));
        };
        let mut fields = Fields::new(parts)?;
        let (model, default_bits) = model(name, &mut fields)?;
        let mut fault = match model {
            Model::Skip => Self::skip(),
            Model::Transient(_) => transient(model, &mut fields)?,
            _ => placed(model, default_bits, &mut fields)?,
        };
        fault.when = fields.take("at").map_or(Ok(When::Step(0)), str::parse)?;
        if matches!(model, Model::Stuck(_)) {
            fault.duration = fields.take("for").map(duration).transpose()?;
        }
        fields.finish(model)?;
        Ok(fault)
    }
}

/// Splits at the commas, but for those between the thousands of a number, as in `at=1,000`.
fn parts(text: &str) -> Vec<&str> {
    let is_in_number = |comma: usize| {
        let (before, after) = (&text[..comma], &text[comma + 1..]);
        before.ends_with(|last: char| last.is_ascii_digit())
            && after.bytes().take_while(u8::is_ascii_digit).take(4).count() == 3
    };
    let ends = text.match_indices(',').map(|(comma, _)| comma).filter(|&comma| !is_in_number(comma));
    let mut start = 0;
    ends.chain([text.len()]).map(|end| &text[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// The model, and how many bits it takes when none are named.
fn model(name: &str, fields: &mut Fields) -> Result<(Model, u32), FaultError> {
    let model = match MODELS.iter().find(|model| typed::same_name(model, name)).copied().unwrap_or_default() {
        "flip" => Model::Flip,
        "stuck0" => Model::Stuck(false),
        "stuck1" => Model::Stuck(true),
        "skip" => Model::Skip,
        "transient" => {
            match fields.take("reads").map_or(Ok(1), |text| typed::count(text, "a number of reads"))? {
                0 => refuse!("reads=0 would fail no read; give at least 1"),
                reads => Model::Transient(reads),
            }
        }
        "burst" => match fields.take("len").map(|text| typed::count(text, "a length")).transpose()? {
            Some(length @ 1..=MOST_BITS) => Model::Burst(length),
            _ => refuse!("a burst needs a length from 1 to {MOST_BITS} bits, such as len=4"),
        },
        "set" => {
            let Some(text) = fields.take("value") else { refuse!("`set` needs a value, such as value=0xff") };
            let value = typed::count(text, "a value")?;
            return Ok((Model::Set(value), written_width(text, value)));
        }
        _ => refuse!("`{name}` is not a fault model; {}", suggest(name, MODELS)),
    };
    Ok((model, 1))
}

/// The bits of the whole bytes that a value fills. In hex and binary, leading zeros count.
fn written_width(text: &str, value: u128) -> u32 {
    let bits = typed::written_bits(text).unwrap_or(u128::BITS - value.leading_zeros());
    bits.next_multiple_of(8).clamp(8, u128::BITS)
}

fn placed(model: Model, default_bits: u32, fields: &mut Fields) -> Result<Fault, FaultError> {
    let Some((key, text)) = fields.take_one_of(PLACES)? else {
        refuse!("`{}` needs a place ({}=), as in {EXAMPLE}", model.name(), PLACES.join("=, "));
    };
    let named = match fields.take_one_of(&["bits", "cells"])? {
        Some(("bits", list)) => Some(Bits::data(parse_list(list)?)),
        Some((_, list)) => Some(Bits::cells(parse_list(list)?)),
        None => None,
    };
    let place = match key {
        "reg" => return in_register(model, text, named).and_then(fitting),
        "disk" => device::disk(text, fields)?,
        "serial" => device::serial(text, fields)?,
        "phys" => Place::Physical(physical(text)?),
        _ => Place::Memory(text.parse()?),
    };
    fitting(Fault::new(model, place, named.unwrap_or_else(|| Bits::data(0..default_bits))))
}

fn transient(model: Model, fields: &mut Fields) -> Result<Fault, FaultError> {
    match (fields.take_one_of(PLACES)?, fields.take_any(&["bits", "cells"])) {
        (Some(("disk", sector)), None) => {
            Ok(Fault::new(model, device::disk(sector, fields)?, Bits::data([])))
        }
        _ => refuse!("`transient` fails whole reads of a sector, as in transient,disk=5,reads=2"),
    }
}

fn physical(text: &str) -> Result<Physical, FaultError> {
    match text.parse::<super::Address>()?.number() {
        Some(address) => Ok(Physical(address.0)),
        None => refuse!("a symbol names a linear address; write mem={text}, or give phys= a number"),
    }
}

/// Checks that the model suits the number of bits.
fn fitting(fault: Fault) -> Result<Fault, FaultError> {
    let count = fault.bits.numbers().len() as u32;
    match fault.model {
        Model::Burst(_) if count > 1 => refuse!("name only the first bit of a burst, as in bits=3,len=4"),
        Model::Set(value) if value.unbounded_shr(count) != 0 => {
            refuse!("the value {value:#x} does not fit in {count} bits; name more bits, or a smaller value")
        }
        _ => Ok(fault),
    }
}

/// A fault in a part of a register, such as AH, becomes one in the whole.
fn in_register(model: Model, name: &str, named: Option<Bits>) -> Result<Fault, FaultError> {
    let Some((register, lowest, width)) = register_part(&name.to_ascii_lowercase().replace(['(', ')'], ""))
    else {
        let names: Vec<_> = Register::GENERAL
            .iter()
            .map(|register| register.name())
            .chain(["eip", "eflags", "st0", "xmm0"])
            .collect();
        refuse!("`{name}` is not a register; {} (and so on, to st7 and xmm7)", suggest(name, &names));
    };
    let default_bits = if matches!(model, Model::Set(_)) { width } else { 1 };
    let fault = Fault::new(model, register, named.unwrap_or_else(|| Bits::data(0..default_bits)));
    if let Some(problem) = fault.register_problem(register, width) {
        return Err(FaultError::NoSuchPlace(problem));
    }
    Ok(Fault { bits: Bits::data(fault.bits.numbers().iter().map(|bit| bit + lowest)), ..fault })
}

/// The register that holds a named part, and the part's lowest bit and width.
fn register_part(name: &str) -> Option<(Register, u32, u32)> {
    let whole = Register::named(name).map(|register| (register, 0, register.bits()));
    let half = || Register::named(&format!("e{name}")).map(|register| (register, 0, 16));
    let byte = |suffix: char, lowest: u32| {
        Register::named(&format!("e{}x", name.strip_suffix(suffix)?)).map(|register| (register, lowest, 8))
    };
    whole.or_else(half).or_else(|| byte('l', 0)).or_else(|| byte('h', 8))
}

fn duration(text: &str) -> Result<NonZeroU64, FaultError> {
    match NonZeroU64::new(typed::parse_steps(text)?) {
        Some(steps) => Ok(steps),
        None => refuse!("for=0 would last no time; give at least 1, or leave it out to mean for ever"),
    }
}
