//! Address decoding: which device answers at each I/O port, and at each address above RAM.

use super::board::MEMORY_NMI_DISABLED;
use super::interrupts::{IO_APIC_BASE, LOCAL_APIC_BASE};
use super::log::Reporter;
use super::pit::Pit;
use super::{Board, DeviceEventKind, DeviceLog, Request};

const ATA_DATA: u16 = 0x1F0;
const LOCAL_APIC_TIMER_COUNT: u32 = LOCAL_APIC_BASE + 0x390;
const TRANSMITTER_IDLE: u8 = 0x40;
const EMPTY_BUS: u8 = 0xFF;

impl Board {
    /// Reads 1, 2 or 4 bytes. All ports but the disk's data port are a byte wide, so a wider access spans several.
    pub fn read_port(&mut self, port: u16, bytes: u32, now: u64, log: &mut DeviceLog) -> u32 {
        self.advance(now, log);
        let quiet = self.read_is_quiet(port, bytes);
        let value = if port == ATA_DATA {
            self.ata.read_data(bytes, now) & mask(bytes)
        } else {
            let mut byte_at = |index: u32| {
                let byte = self.read_byte(port.wrapping_add(index as u16), now, log);
                if byte.is_none() && index == 0 {
                    log.unknown_port(now, port);
                }
                u32::from(byte.unwrap_or(EMPTY_BUS))
            };
            (0..bytes).fold(0, |value, index| value | byte_at(index) << (8 * index))
        };
        if !quiet {
            self.settle(now);
        }
        value
    }

    pub fn write_port(&mut self, port: u16, bytes: u32, value: u32, now: u64, log: &mut DeviceLog) {
        self.advance(now, log);
        let quiet = port == ATA_DATA && self.ata.is_mid_block(bytes);
        if self.post_port == Some(port) {
            log.event(now, DeviceEventKind::PostCode { code: value as u8 });
        } else if port == ATA_DATA {
            self.ata.write_data(bytes, value, &mut Reporter { now, log, counts: &mut self.counts.0 });
        } else {
            for (index, byte) in (0..bytes as u16).zip(value.to_le_bytes()) {
                if !self.write_byte(port.wrapping_add(index), byte, now, log) && index == 0 {
                    log.unknown_port(now, port);
                }
            }
        }
        if !quiet {
            self.settle(now);
        }
    }

    /// Reads 1, 2 or 4 bytes above RAM. The APICs have one 32-bit register in every 16 bytes.
    pub fn read_mmio(&mut self, physical: u32, bytes: u32, now: u64, log: &mut DeviceLog) -> u32 {
        self.advance(now, log);
        log.clock_reads += u64::from(physical & !0xF == LOCAL_APIC_TIMER_COUNT);
        let register = match physical & !0xFFF {
            LOCAL_APIC_BASE => self.interrupts.local_apic.read(physical & 0xFF0, now),
            IO_APIC_BASE => self.interrupts.read_io_apic(physical & 0xFF0),
            _ => {
                log.unknown_address(now, physical);
                return mask(bytes);
            }
        };
        register.unbounded_shr(8 * (physical % 16)) & mask(bytes)
    }

    pub fn write_mmio(&mut self, physical: u32, bytes: u32, value: u32, now: u64, log: &mut DeviceLog) {
        self.advance(now, log);
        let (offset, value) = (physical & 0xFFF, value & mask(bytes));
        match physical & !0xFFF {
            LOCAL_APIC_BASE | IO_APIC_BASE if offset % 16 != 0 => {}
            LOCAL_APIC_BASE => self.interrupts.write_local_apic(offset, value, now),
            IO_APIC_BASE => {
                self.interrupts.write_io_apic(offset, value);
                self.notice_interrupt_mask();
            }
            _ => log.unknown_address(now, physical),
        }
        self.settle(now);
    }

    /// Whether a read can change no interrupt and no event. Drivers poll these ports in tight loops.
    fn read_is_quiet(&self, port: u16, bytes: u32) -> bool {
        match (port, bytes) {
            (ATA_DATA, _) => self.ata.is_mid_block(bytes),
            (0x1F7 | 0x3F6, 1) => !self.ata.interrupt(),
            (0x3FD, 1) => self.serial.status_read_is_quiet() && !self.routing.may_turn_to_serial(),
            (0x3DA, 1) => true,
            _ => false,
        }
    }

    fn read_byte(&mut self, port: u16, now: u64, log: &mut DeviceLog) -> Option<u8> {
        log.clock_reads += u64::from(matches!(port, 0x40..=0x42 | 0x61 | 0x71 | 0x3DA));
        Some(match port {
            0x20 | 0x21 | 0xA0 | 0xA1 | 0x4D0 | 0x4D1 => self.interrupts.read_pic(port),
            0x40..=0x43 => self.pit.read(port % 4, now),
            0x60 | 0x64 => {
                self.notice_keyboard_access(true);
                if port == 0x60 { self.keyboard.read_data(now) } else { self.keyboard.status() }
            }
            0x61 => {
                self.system_control
                    | u8::from(Pit::refresh_toggle(now)) << 4
                    | u8::from(self.pit.speaker_output(now)) << 5
                    | u8::from(self.memory_error) << 7
            }
            // Drivers change the NMI mask by reading this port and writing it back.
            0x70 => u8::from(self.nmi_masked) << 7 | self.cmos.selected(),
            0x71 => self.cmos.read(now),
            0x80 => EMPTY_BUS,
            0x92 => 0x02, // A20 is on.
            0xE9 => 0xE9, // How guests detect the debug console.
            0x1F1..=0x1F7 => self.ata.read(port % 8),
            0x3C0..=0x3DF => self.video.read(port, now),
            0x3F6 => self.ata.alternate_status(),
            0x3F8..=0x3FF => {
                let value =
                    self.serial.read(port % 8, &mut Reporter { now, log, counts: &mut self.counts.0 });
                if port == 0x3F8 || port == 0x3FD && value & TRANSMITTER_IDLE != 0 {
                    self.notice_serial_access(true);
                }
                value
            }
            _ => return None,
        })
    }

    /// Returns whether a device took the byte.
    fn write_byte(&mut self, port: u16, value: u8, now: u64, log: &mut DeviceLog) -> bool {
        match port {
            0x20 | 0xA0 | 0xA1 | 0x4D0 | 0x4D1 => self.interrupts.write_pic(port, value),
            0x21 => {
                self.interrupts.write_pic(port, value);
                self.notice_interrupt_mask();
            }
            0x40..=0x43 => self.pit.write(port % 4, value, now),
            0x60 | 0x64 => {
                self.notice_keyboard_access(false);
                let resets = if port == 0x60 {
                    self.keyboard.write_data(value, now)
                } else {
                    self.keyboard.write_command(value, now)
                };
                self.reset_if(resets);
            }
            0x61 => self.write_system_control(value, now),
            0x70 => {
                self.nmi_masked = value & 0x80 != 0;
                self.cmos.select(value);
            }
            0x71 => self.cmos.write(value, now),
            0x80 => {} // Drivers write here to pass a little time.
            0x92 => self.reset_if(value & 0x01 != 0),
            0xE9 => self.console.print(&[value], log),
            0xF4 => {
                self.request = Some(Request::Exit(value));
                self.flush(now, log);
            }
            0x1F1..=0x1F7 => self.ata.write(port % 8, value, now),
            0x3C0..=0x3DF => self.video.write(port, value),
            0x3F6 => self.ata.write_control(value),
            0x3F8..=0x3FF => {
                let report = &mut Reporter { now, log, counts: &mut self.counts.0 };
                self.serial.write(port % 8, value, &mut self.console, report);
                self.notice_serial_access(false);
            }
            _ => return false,
        }
        true
    }

    fn write_system_control(&mut self, value: u8, now: u64) {
        self.system_control = value & 0x0F;
        self.pit.set_speaker_gate(value & 0x01 != 0, now);
        if value & MEMORY_NMI_DISABLED != 0 {
            (self.memory_error, self.request) = (false, Some(Request::ClearMemoryError));
        }
    }

    fn reset_if(&mut self, condition: bool) {
        if condition {
            self.request = Some(Request::Reset);
        }
    }
}

fn mask(bytes: u32) -> u32 {
    !u32::MAX.unbounded_shl(8 * bytes)
}
