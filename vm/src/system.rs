//! The computer as an instruction sees it: processor, memory, devices and the clock.
//!
//! This is the one knot among the modules: it holds the state of every layer, and every layer has methods on it.

use std::num::NonZeroU32;

use crate::cpu::Cpu;
use crate::cpu::fpu::Fpu;
use crate::cpu::held::Held;
use crate::cpu::results::Pass;
use crate::devices::{Board, DeviceLog};
use crate::engine::{compiler, translator};
use crate::events::{Counters, Event, EventKind, Exception, Exec, Stop, Vector};
use crate::machine::Pace;
use crate::memory::Memory;
use crate::memory::patches::Patches;
use crate::memory::ranges::RangeSet;
use crate::mmu::Tlb;
use crate::probes::{DebugPoints, PageUses, Trace};
use crate::services::work::{ServiceWork, USUAL_FIRMWARE_CALL, USUAL_SYSTEM_CALL};
use crate::services::{Notice, ScreenOutput, Services, firmware, linux};
use crate::units::Linear;

/// Events that nobody takes are dropped past this many. The counters stay exact.
const MOST_EVENTS: usize = 100_000;

/// Its methods stand with their subjects, from `probes` up to `machine`.
// The order keeps the fields that every instruction uses within a short offset.
#[repr(C)]
pub(crate) struct System {
    pub cpu: Cpu,
    /// The offset of the running instruction, where a fault restarts.
    pub instruction: u32,
    /// Instructions retired so far, and steps spent halted.
    pub steps: u64,
    /// The step at which the engine must return: the end of this *slice* of the run.
    /// Timers, faults and limits all come through this one number.
    pub deadline: u64,
    pub translator: translator::Frame,
    pub frame: compiler::Frame,

    pub fpu: Fpu,
    pub memory: Memory,
    pub board: Board,
    pub services: Services,
    pub service_work: ServiceWork,
    pub counters: Counters,
    pub stop: Option<Stop>,

    // What the host has yet to hear of.
    pub device_log: DeviceLog,
    pub error_output: Vec<u8>,
    pub events: Vec<Event>,
    pub has_news: bool,
    /// What has been reported, and need not be again.
    pub notices: Vec<Notice>,
    pub noted_lacks: Vec<String>,
    pub explained_sse: bool,
    pub explained_rounding: bool,
    /// The last instruction must wait for input.
    pub starved: bool,

    // What the host watches.
    pub debug: DebugPoints,
    pub trace: Option<Trace>,
    pub path: Option<Vec<Pass>>,
    /// Lets translated code count its instructions in place of adding to the path.
    pub counter: Option<NonZeroU32>,
    pub page_uses: Option<PageUses>,
    pub pace: Pace,
    pub held: Held,
    pub screen_output: ScreenOutput,

    // Caches, which never show in a result.
    /// The physical bytes that the engine holds decoded.
    pub decoded_code: RangeSet,
    /// Frames whose decoded code the engine must drop before it goes on.
    pub stale_frames: Vec<u32>,
    pub patches: Patches,
    pub tlb: Tlb,
}

impl System {
    pub(crate) fn new(memory: Memory) -> Box<Self> {
        // Making the room first saves one copy of the large TLB on the stack.
        Box::write(
            Box::new_uninit(),
            Self {
                cpu: Cpu::new(),
                instruction: 0,
                steps: 0,
                deadline: 0,
                translator: translator::Frame::default(),
                frame: compiler::Frame::default(),
                fpu: Fpu::new(),
                board: Board::new(memory.ram.size().into()),
                memory,
                services: Services::default(),
                service_work: ServiceWork::default(),
                counters: Counters::default(),
                stop: None,
                device_log: DeviceLog::default(),
                error_output: Vec::new(),
                events: Vec::new(),
                has_news: false,
                notices: Vec::new(),
                noted_lacks: Vec::new(),
                explained_sse: false,
                explained_rounding: false,
                starved: false,
                debug: DebugPoints::default(),
                trace: None,
                path: None,
                counter: None,
                page_uses: None,
                pace: Pace::default(),
                held: Held::default(),
                screen_output: ScreenOutput::default(),
                decoded_code: RangeSet::default(),
                stale_frames: Vec::new(),
                patches: Patches::default(),
                tlb: Tlb::new(),
            },
        )
    }

    /// Makes the engine return once the running instruction is over.
    #[inline]
    pub(crate) fn end_slice(&mut self) {
        self.deadline = 0;
    }

    /// The steps that may still run in this slice, the running one included.
    #[inline]
    pub(crate) fn steps_left(&self) -> u64 {
        self.deadline.saturating_sub(self.steps)
    }

    /// Ends the run.
    pub(crate) fn finish(&mut self, mut stop: Stop) {
        if self.stop.is_none() {
            if let Stop::Exception(crash) = &mut stop {
                self.explain_crash(crash);
            }
            self.stop = Some(stop);
            self.board.flush(self.steps, &mut self.device_log);
            self.show_screen();
            self.hear_from_board();
        }
        self.end_slice();
    }

    pub(crate) fn report(&mut self, kind: EventKind) {
        self.report_at(self.steps, kind);
    }

    pub(crate) fn report_at(&mut self, step: u64, kind: EventKind) {
        self.report_from(self.cpu.code_address(self.instruction), step, kind);
    }

    pub(crate) fn report_from(&mut self, instruction: Linear, step: u64, kind: EventKind) {
        if self.events.len() < MOST_EVENTS {
            self.events.push(Event { step, instruction, kind });
        }
        self.announce_news();
    }

    pub(crate) fn announce_news(&mut self) {
        self.has_news = true;
        self.end_slice();
    }

    /// Standard output of a system call or of the BIOS.
    pub(crate) fn print(&mut self, bytes: &[u8]) {
        self.board.print(bytes, self.steps, &mut self.device_log);
        self.hear_from_board();
    }

    /// Standard error of a process. The host hears at once, so that the two streams stay in order.
    pub(crate) fn print_error(&mut self, bytes: &[u8]) {
        self.error_output.extend(bytes);
        self.announce_news();
    }
}

/// The only calls that go up: from an instruction to what stands in for the guest's operating system.
impl System {
    pub(crate) fn system_call(&mut self) -> Exec {
        self.serve(USUAL_SYSTEM_CALL, linux::system_call)
    }

    pub(crate) fn firmware_call(&mut self) -> Exec {
        self.serve(USUAL_FIRMWARE_CALL, firmware::firmware_call)
    }

    pub(crate) fn catches(&self, vector: Vector) -> bool {
        linux::catches(self, vector)
    }

    pub(crate) fn signal_exception(&mut self, exception: Exception) {
        linux::signal_exception(self, exception);
    }

    pub(crate) fn halts_for_good(&self) -> bool {
        firmware::halts_for_good(self)
    }

    pub(crate) fn spins_for_good(&mut self) -> bool {
        // A kernel that spins may be waiting for an NMI, or for a debugger.
        !firmware::runs_kernel(self) && firmware::spins_for_good(self)
    }
}
