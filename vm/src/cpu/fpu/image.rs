//! The registers as FNSTENV, FNSAVE and FXSAVE lay them out in memory (SDM volume 1, 8.1.10 and 10.5.1).

use super::{FIRST_XMM, FarPointer, Fpu, X87_BYTES, mxcsr};

/// Of the 512 bytes that FXSAVE is given, those that it uses outside 64-bit mode.
pub(crate) const EXTENDED_IMAGE_BYTES: usize = 288;
const STACK_BYTES: usize = 8 * X87_BYTES;
const OPCODE_BITS: u32 = 0x7FF;

/// One of the four layouts of the x87's environment, which has seven fields.
#[derive(Clone, Copy)]
pub(crate) struct Environment {
    /// 2 or 4.
    pub field_bytes: usize,
    /// If not, the pointers are stored as linear addresses.
    pub has_selectors: bool,
}

impl Environment {
    pub fn bytes(self, with_stack: bool) -> usize {
        7 * self.field_bytes + if with_stack { STACK_BYTES } else { 0 }
    }

    /// The two fields of a pointer, with an opcode where there is room for it.
    fn encode(self, FarPointer { selector, offset }: FarPointer, opcode: u32) -> [u32; 2] {
        let linear = offset.wrapping_add(u32::from(selector) << 4);
        if self.has_selectors {
            [offset, opcode << 16 | u32::from(selector)]
        } else {
            [0xFFFF_0000 | linear, linear >> 16 << 12 | opcode]
        }
    }

    fn decode(self, [low, high]: [u32; 2]) -> (FarPointer, u16) {
        let (selector, offset, opcode) = if self.has_selectors {
            (high as u16, low, high >> 16)
        } else {
            (0, high >> 12 << 16 | low & 0xFFFF, high)
        };
        (FarPointer { selector, offset }, (opcode & OPCODE_BITS) as u16)
    }
}

fn number(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

impl Fpu {
    /// The environment, and behind it the stack from ST(0) on if that is wanted.
    pub fn image(&mut self, layout: Environment, with_stack: bool) -> Vec<u8> {
        const UNUSED: u32 = 0xFFFF_0000;
        let control = self.control;
        // The tags tell of the values.
        let stack: Vec<u128> = (0..8)
            .map(|depth| if with_stack || !control.is_empty(depth) { self.stack(depth) } else { 0 })
            .collect();
        let words = [control.control_word, control.status_word(), self.tag_word()]
            .map(|word| UNUSED | u32::from(word));
        let instruction = layout.encode(control.instruction, control.opcode.into());
        let operand = layout.encode(control.operand, if layout.has_selectors { 0xFFFF } else { 0 });
        let fields = words.into_iter().chain(instruction).chain(operand);
        let fields = fields.flat_map(|field| field.to_le_bytes().into_iter().take(layout.field_bytes));
        let stack = stack.into_iter().flat_map(|value| value.to_le_bytes().into_iter().take(X87_BYTES));
        fields.chain(stack).take(layout.bytes(with_stack)).collect()
    }

    /// Takes what [`Self::image`] gives.
    pub fn load_image(&mut self, layout: Environment, image: &[u8]) {
        let field = |index: usize| number(&image[index * layout.field_bytes..][..layout.field_bytes]) as u32;
        let control = &mut self.control;
        control.set_control_word(field(0) as u16);
        control.set_status_word(field(1) as u16);
        control.set_tag_word(field(2) as u16);
        (control.instruction, control.opcode) = layout.decode([field(3), field(4)]);
        control.operand = layout.decode([field(5), field(6)]).0;
        for (depth, value) in (0..).zip(image[layout.bytes(false)..].chunks(X87_BYTES)) {
            self.write(self.control.physical(depth), X87_BYTES, number(value));
        }
    }

    /// FXSAVE's image, in rows of 16 bytes: two of control, the stack, and the XMM registers.
    pub fn extended_image(&mut self) -> Vec<u8> {
        let control = self.control;
        let pointer = |pointer: FarPointer| u128::from(pointer.selector) << 32 | u128::from(pointer.offset);
        let words = [control.control_word, control.status_word(), control.full.into(), control.opcode];
        let mut rows = vec![
            number(words.map(u16::to_le_bytes).as_flattened()) | pointer(control.instruction) << 64,
            pointer(control.operand) | u128::from(control.mxcsr) << 64 | u128::from(mxcsr::WRITABLE) << 96,
        ];
        rows.extend((0..8).map(|depth| self.stack(depth)));
        rows.extend((0..8).map(|register| self.read(FIRST_XMM + register, 16)));
        rows.into_iter().flat_map(u128::to_le_bytes).collect()
    }

    /// Returns false, and does nothing, if the image sets a reserved bit of MXCSR.
    pub fn load_extended_image(&mut self, image: &[u8]) -> bool {
        let row = |index: usize| number(&image[16 * index..][..16]);
        let pointer = |bits: u128| FarPointer { selector: (bits >> 32) as u16, offset: bits as u32 };
        let (words, new_mxcsr) = (row(0), (row(1) >> 64) as u32);
        if new_mxcsr & !mxcsr::WRITABLE != 0 {
            return false;
        }
        let control = &mut self.control;
        control.set_control_word(words as u16);
        control.set_status_word((words >> 16) as u16);
        (control.full, control.opcode) = ((words >> 32) as u8, ((words >> 48) as u32 & OPCODE_BITS) as u16);
        (control.instruction, control.operand, control.mxcsr) =
            (pointer(words >> 64), pointer(row(1)), new_mxcsr);
        for index in 0..8 {
            self.write(self.control.physical(index as u8), X87_BYTES, row(2 + index));
            self.write(FIRST_XMM + index, 16, row(10 + index));
        }
        true
    }
}
