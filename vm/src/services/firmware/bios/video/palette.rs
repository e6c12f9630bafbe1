//! `int 0x10` with AH = 0x10: the 16 text colours, and the DAC's 256.

use crate::cpu::segment::Seg;
use crate::devices::video::{ATTRIBUTE_MODE, Video};
use crate::events::Exec;
use crate::services::firmware::call::{AL, BH, BL, CH, CL, CX, Call, DH, DX};

const BORDER: usize = 0x11;
const BLINKS: u8 = 0x08;

fn video<'a>(call: &'a mut Call) -> &'a mut Video {
    call.system.board.video_mut()
}

pub fn service(call: &mut Call) -> Exec {
    let (index, value, table) = (call.byte(BL), call.byte(BH), call.pointer(Seg::Es, DX));
    let registers = (0..16).chain([BORDER]);
    let colours = (0..call.word(CX).min(256)).map(|offset| index.wrapping_add(offset as u8));
    match call.byte(AL) {
        0x00 => *video(call).attribute(index.into()) = value,
        0x01 => *video(call).attribute(BORDER) = value,
        0x02 => {
            for (register, value) in registers.zip(call.read::<17>(table)?) {
                *video(call).attribute(register) = value;
            }
        }
        0x03 => {
            let mode = video(call).attribute(ATTRIBUTE_MODE);
            *mode = *mode & !BLINKS | (BLINKS * (index & 1));
        }
        function @ (0x07 | 0x08) => {
            let value = *video(call).attribute(if function == 0x07 { index.into() } else { BORDER });
            call.set_byte(BH, value);
        }
        0x09 => {
            let values: Vec<_> = registers.map(|register| *video(call).attribute(register)).collect();
            call.write(table, &values)?;
        }
        0x10 => {
            let colour = [DH, CH, CL].map(|part| call.byte(part));
            video(call).dac.set_colour(index, colour);
        }
        0x12 => {
            let parts = call.system.read_buffer(table, 3 * colours.len())?;
            colours
                .zip(parts.as_chunks().0)
                .for_each(|(index, &colour)| video(call).dac.set_colour(index, colour));
        }
        0x15 => {
            let colour = video(call).dac.colour(index);
            [DH, CH, CL].into_iter().zip(colour).for_each(|(part, value)| call.set_byte(part, value));
        }
        0x17 => {
            let parts: Vec<_> = colours.flat_map(|index| video(call).dac.colour(index)).collect();
            call.write(table, &parts)?;
        }
        0x1B => {
            for index in colours {
                let [red, green, blue] = video(call).dac.colour(index).map(u16::from);
                video(call)
                    .dac
                    .set_colour(index, [((77 * red + 151 * green + 28 * blue + 128) >> 8) as u8; 3]);
            }
        }
        _ => {} // Pages of colours, and the DAC's mask.
    }
    Ok(())
}
