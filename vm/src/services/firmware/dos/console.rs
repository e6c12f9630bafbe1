//! What DOS prints: as the BIOS does, but with tab stops on the screen. The host's streams get the tab itself.

use std::borrow::Cow;

use crate::events::Exec;
use crate::services::firmware::bios::drive::booted;
use crate::services::firmware::bios::video;
use crate::services::firmware::call::Call;
use crate::services::pc::data_area;

const TAB_STOP: usize = 8;

pub(super) fn print(call: &mut Call, text: &[u8]) -> Exec {
    let shown = expand_tabs(call, text)?;
    video::print_as(call, text, &shown)
}

/// Standard error is the same screen, except on the first PC.
pub(super) fn print_error(call: &mut Call, text: &[u8]) -> Exec {
    if booted(call.system).is_some() {
        let shown = expand_tabs(call, text)?;
        video::show(call, &shown)?;
    }
    call.system.print_error(text);
    Ok(())
}

fn expand_tabs<'a>(call: &mut Call, text: &'a [u8]) -> Exec<Cow<'a, [u8]>> {
    if !text.contains(&b'\t') || booted(call.system).is_none() {
        return Ok(text.into());
    }
    // Every screen is a whole number of tab stops wide, so the count need not wrap with the line.
    let mut column = usize::from(call.read::<1>(data_area::CURSOR)?[0]);
    let mut shown = Vec::new();
    for &character in text {
        let (glyph, count) =
            if character == b'\t' { (b' ', TAB_STOP - column % TAB_STOP) } else { (character, 1) };
        shown.extend(std::iter::repeat_n(glyph, count));
        column = match character {
            b'\r' => 0,
            0x08 => column.saturating_sub(1),
            0x07 | b'\n' => column,
            _ => column + count,
        };
    }
    Ok(shown.into())
}
