//! The machine's Chipkill code, on bit strings.

use crate::bits::value;
use crate::error::{Result, require};
use crate::memory::{Cells, Scheme};
use crate::{Bits, Code, Decoded};

pub(crate) const CHECK_BITS: usize = 16;

/// Four check chips, then up to 32 data chips of four bits, highest cell first.
///
/// It corrects any one chip and detects any two. Data chips that are left out count as zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Chipkill;

fn require_chips(data_bits: usize) -> Result<()> {
    require!(
        (4..=128).contains(&data_bits) && data_bits.is_multiple_of(4),
        Length,
        "Chipkill takes 1 to 32 data chips of 4 bits, not {data_bits} data bits"
    );
    Ok(())
}

impl Code for Chipkill {
    fn encode(&self, data: &[bool]) -> Result<Bits> {
        require_chips(data.len())?;
        let checks = Scheme::Chipkill.encode(value(data)).high();
        Ok(Bits::join(&Bits::from_value(checks.into(), CHECK_BITS), data))
    }

    fn decode(&self, word: &[bool]) -> Result<Decoded> {
        require_chips(word.len().saturating_sub(CHECK_BITS))?;
        let (check, data) = word.split_at(CHECK_BITS);
        let read = Scheme::Chipkill.decode(Cells::from_parts(value(data), value(check) as u64));
        let blames_absent_chip = read.data.unbounded_shr(data.len() as u32) != 0;
        let decoded = if read.status == crate::Status::Detected || blames_absent_chip {
            Decoded::checked(data, check, false)
        } else {
            let data = Bits::from_value(read.data, data.len());
            let check = self.encode(&data)?[..CHECK_BITS].into();
            Decoded::new(data, check, read.status)
        };
        Ok(Decoded { syndrome: Some(read.syndrome), ..decoded })
    }

    fn symbol_bits(&self) -> usize {
        4
    }
}
