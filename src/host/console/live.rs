//! Input that comes while the guest runs, and the pacing that makes an idle guest keep time with its peer.

use std::io::{ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use syndrome_vm::devices::{InputMode, STEPS_PER_SECOND};
use syndrome_vm::{Machine, Pause};

const CHUNK_BYTES: usize = 64 << 10;
/// The longest wait between two looks at signals and at disks to save.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// Shorter sleeps would cost more than they save. What they oversleep is credited.
const SHORTEST_WAIT: Duration = Duration::from_millis(1);
/// How far a guest that has fallen behind the host's clock may catch up in one go.
const SLACK_STEPS: u64 = STEPS_PER_SECOND / 100;

/// Reads on its own thread, one chunk for each request, so that a fast source cannot fill the host's memory.
pub struct LiveInput {
    requests: Sender<()>,
    chunks: Receiver<Vec<u8>>,
    requested: bool,
    /// `None` for a process, which is given input only when it waits for some, and has no timers to pace.
    pacer: Option<Pacer>,
}

impl LiveInput {
    pub fn start(mut source: Box<dyn Read + Send>, on_demand: bool, machine: &mut Machine) -> Self {
        let ((requests, asked), (sender, chunks)) = (mpsc::channel(), mpsc::channel());
        thread::spawn(move || asked.iter().try_for_each(|()| sender.send(read_chunk(&mut source))));
        machine.set_input_open(true);
        Self { requests, chunks, requested: false, pacer: (!on_demand).then(|| Pacer::new(machine)) }
    }

    /// The next chunk, if one comes before the guest has something else to do. An empty one is the end.
    ///
    /// With `is_watched`, a guest at work keeps time with the host too.
    pub fn poll(
        &mut self,
        machine: &mut Machine,
        pause: Pause,
        mode: InputMode,
        is_watched: bool,
    ) -> Option<Vec<u8>> {
        let waits = pause == Pause::Input;
        if let Some(pacer) = self.pacer.as_ref().filter(|_| is_watched && !waits) {
            thread::sleep(pacer.lead(machine).min(LONGEST_WAIT));
        }
        // A guest that reads a file may wait for more than a chunk, or for the end.
        if waits && mode != InputMode::Lines && machine.idle_steps_wanted().is_none() {
            self.request(machine, super::MAX_INPUT_BYTES as usize);
        }
        let Some(pacer) = &mut self.pacer else {
            return waits.then(|| self.receive(machine, LONGEST_WAIT)).flatten();
        };
        let credit = pacer.catch_up(machine, 0);
        if !waits {
            return self.receive(machine, Duration::ZERO);
        }
        let wanted = machine.idle_steps_wanted();
        let timeout = wanted.map_or(LONGEST_WAIT, |steps| duration(steps.saturating_sub(credit)));
        let chunk = self.receive(machine, timeout.clamp(SHORTEST_WAIT, LONGEST_WAIT));
        self.pacer.as_mut()?.catch_up(machine, wanted.unwrap_or(0));
        chunk
    }

    fn request(&mut self, machine: &Machine, most_unread: usize) {
        if !self.requested && machine.unread_input() < most_unread {
            self.requested = self.requests.send(()).is_ok();
        }
    }

    /// The next chunk, if it comes in time.
    pub fn receive(&mut self, machine: &Machine, timeout: Duration) -> Option<Vec<u8>> {
        self.request(machine, CHUNK_BYTES);
        let chunk = match self.chunks.recv_timeout(timeout) {
            Err(RecvTimeoutError::Timeout) => return None,
            received => received.unwrap_or_default(),
        };
        self.requested = false;
        Some(chunk)
    }
}

/// A source that fails has ended.
fn read_chunk(source: &mut dyn Read) -> Vec<u8> {
    let mut chunk = vec![0; CHUNK_BYTES];
    loop {
        match source.read(&mut chunk) {
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {
                thread::sleep(10 * SHORTEST_WAIT);
            }
            read => return chunk[..read.unwrap_or(0)].to_vec(),
        }
    }
}

/// Lets the guest idle only up to the step that the host's clock has reached.
struct Pacer {
    time: Instant,
    step: u64,
}

impl Pacer {
    fn new(machine: &mut Machine) -> Self {
        machine.set_idle_allowance(Some(0));
        Self { time: Instant::now(), step: machine.steps() }
    }

    /// How far the guest has run ahead of the host's clock.
    fn lead(&self, machine: &Machine) -> Duration {
        duration(machine.steps().saturating_sub(self.step)).saturating_sub(self.time.elapsed())
    }

    /// Grants and returns the idle steps that the guest has earned, but little more than it was waiting for.
    fn catch_up(&mut self, machine: &mut Machine, awaited_steps: u64) -> u64 {
        let now = Instant::now();
        let earned = ((now - self.time).as_secs_f64() * STEPS_PER_SECOND as f64) as u64;
        let most = awaited_steps.saturating_add(SLACK_STEPS).max(machine.idle_allowance().unwrap_or(0));
        let credit = self.step.saturating_add(earned).saturating_sub(machine.steps()).min(most);
        *self = Self { time: now, step: machine.steps().saturating_add(credit) };
        machine.set_idle_allowance(Some(credit));
        credit
    }
}

fn duration(steps: u64) -> Duration {
    Duration::from_secs_f64(steps as f64 / STEPS_PER_SECOND as f64)
}
