//! The x87's and SSE's registers, as numbers that people can read.

use std::fmt::{Display, LowerExp};

use syndrome_vm::{Register, extended_to_f64};

use super::style::{Paragraph, listed};

const X87_BITS: u32 = 80;

/// All the register's digits.
pub fn hex(register: Register, bits: u128) -> String {
    format!("{bits:#0digits$x}", digits = 2 + register.bits() as usize / 4)
}

fn decimal(number: impl Display + LowerExp + Into<f64> + Copy) -> String {
    let size = number.into().abs();
    if size == 0.0 || (1e-5..1e16).contains(&size) { number.to_string() } else { format!("{number:e}") }
}

/// To the nearest double, or in hex where no double is near.
fn extended(bits: u128) -> String {
    let number = extended_to_f64(bits);
    let is_zero_or_infinite = [0, 0xFFFF << 63].contains(&(bits & !(1 << 79)));
    if number.is_normal() || is_zero_or_infinite { decimal(number) } else { hex(Register::St0, bits) }
}

fn double(vector: u128, lane: u32) -> String {
    decimal(f64::from_bits((vector >> (64 * lane)) as u64))
}

fn float(vector: u128, lane: u32) -> String {
    decimal(f32::from_bits((vector >> (32 * lane)) as u32))
}

/// A value that an instruction wrote, in the type that its mnemonic shows.
pub fn written(register: Register, bits: u128, mnemonic: &str) -> String {
    let lanes = |count, lane: fn(u128, u32) -> String| {
        format!("[{}]", (0..count).map(|index| lane(bits, index)).collect::<Vec<_>>().join(" "))
    };
    match mnemonic.get(mnemonic.len().saturating_sub(2)..) {
        _ if Register::X87.contains(&register) => extended(bits),
        _ if register.bits() == X87_BITS => format!("{:#x}", bits as u64),
        _ if mnemonic.starts_with('p') => format!("{bits:#x}"),
        Some("ss") => float(bits, 0),
        Some("sd") => double(bits, 0),
        Some("ps") => lanes(4, float),
        Some("pd") => lanes(2, double),
        _ => format!("{bits:#x}"),
    }
}

/// In hex, and one of the x87's as a number too.
pub fn value(register: Register, bits: u128) -> String {
    let (digits, number) = (hex(register, bits), extended(bits));
    if register.bits() == X87_BITS && number != digits { format!("{number} ({digits})") } else { digits }
}

/// What a fault did to a register. Nothing tells the type of an XMM register's numbers, so both are shown.
pub fn damage_rows(
    paragraph: &mut Paragraph,
    verb: &str,
    register: Register,
    mask: u128,
    [before, after]: [u128; 2],
) {
    let bits = listed("bit", (0..register.bits()).filter(|bit| mask >> bit & 1 == 1));
    paragraph.row(
        verb,
        format_args!("{bits} of {register}: {} became {}", hex(register, before), hex(register, after)),
    );
    let Some(highest) = mask.checked_ilog2() else { return };
    if register.bits() == X87_BITS {
        let field = match highest {
            79 => "sign",
            64.. => "exponent",
            _ => "significand",
        };
        return paragraph.row(field, format_args!("{} became {}", extended(before), extended(after)));
    }
    for (name, lane, number) in
        [("double", highest / 64, double as fn(u128, u32) -> String), ("float", highest / 32, float)]
    {
        paragraph.row(
            &format!("{name} {lane}"),
            format_args!("{} became {}", number(before, lane), number(after, lane)),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_shown_in_the_type_of_their_instruction() {
        let three_halves = 0x3FFF_C000_0000_0000_0000;
        assert_eq!(written(Register::St1, three_halves, "fld"), "1.5");
        assert_eq!(written(Register::Mm1, three_halves, "movq"), "0xc000000000000000");
        assert_eq!(written(Register::St0, 0x7FFE_C000_0000_0000_0000, "fld"), "0x7ffec000000000000000");
        assert_eq!(written(Register::Xmm0, 1e300_f64.to_bits().into(), "cvtss2sd"), "1e300");
        assert_eq!(written(Register::Xmm0, u128::from(0.1_f32.to_bits()) << 32, "addps"), "[0 0.1 0 0]");
        assert_eq!(written(Register::Xmm0, 7, "pminsd"), "0x7");
    }
}
