//! The table of system calls, by their i386 numbers.

use super::errno::{Call, ENOENT, ENOSYS, ESPIPE, Failure};
use super::world::TimeFormat::{Micro32, Nano32, Nano64};
use super::{PROCESS_ID, mapping, read_words, signals, streams, thread, world};
use crate::cpu::{EAX, EBX, ECX, EDI, EDX, ESI};
use crate::events::{Abort, Exec};
use crate::services::Notice;
use crate::system::System;

const USER_ID: u32 = 1000;

/// Carries out `int 0x80`.
pub(crate) fn system_call(system: &mut System) -> Exec {
    let arguments = [EBX, ECX, EDX, ESI, EDI].map(|register| system.cpu.get(register));
    let result = match dispatch(system, system.cpu.get(EAX), arguments) {
        Ok(value) => value,
        Err(Failure::Errno(number)) => number.wrapping_neg(),
        // The call that ends the process counts as a step.
        Err(Failure::Abort(Abort::Stopped)) => return Ok(()),
        Err(Failure::Abort(abort)) => return Err(abort),
    };
    system.cpu.set(EAX, result);
    Ok(())
}

fn dispatch(system: &mut System, number: u32, [a, b, c, d, e]: [u32; 5]) -> Call {
    match number {
        1 | 252 => Err(system.exit(a as u8).into()), // exit, exit_group

        3 => streams::read(system, a, &[(b, c)]),
        4 => streams::write(system, a, &[(b, c)]),
        145 => streams::vector(system, b, c).and_then(|buffers| streams::read(system, a, &buffers)),
        146 => streams::vector(system, b, c).and_then(|buffers| streams::write(system, a, &buffers)),
        6 => streams::close(system, a),
        41 => streams::dup(system, a),
        63 => streams::dup2(system, a, b),
        19 | 140 => streams::check_open(system, a).and(Err(ESPIPE)), // lseek, _llseek
        54 => streams::ioctl(system, a, b, c),
        55 | 221 => streams::fcntl(system, a, b),
        197 => streams::fstat64(system, a, b),
        300 => streams::names_stream(system, b).and_then(|()| streams::fstat64(system, a, c)), // fstatat64
        383 => streams::names_stream(system, b).and_then(|()| streams::statx(system, a, e)),
        5 | 8 => streams::open(system, a), // open, creat
        295 => streams::open(system, b),   // openat
        // unlink, access, readlink, stat, stat64, lstat64, readlinkat, faccessat
        10 | 33 | 85 | 106 | 195 | 196 | 305 | 307 => Err(ENOENT),

        45 => Ok(mapping::brk(system, a)),
        90 => read_words(system, a).and_then(|arguments| mapping::mmap(system, arguments)),
        192 => mapping::mmap(system, [a, b, c, d]),
        91 => mapping::munmap(system, a, b),
        125 => mapping::mprotect(system, a, b, c),
        163 => mapping::mremap(system, a, b, c),
        219 => mapping::madvise(system, a, b, c),

        243 => thread::set_thread_area(system, a),
        242 => thread::sched_getaffinity(system, c),
        240 | 422 => thread::futex(b),
        20 | 224 | 258 => Ok(PROCESS_ID), // getpid, gettid, set_tid_address
        64 => Ok(1),                      // getppid
        24 | 47 | 49 | 50 | 199..=202 => Ok(USER_ID), // getuid, getgid, geteuid, getegid
        158 | 311 => Ok(0),               // sched_yield, set_robust_list
        386 => Err(ENOSYS),               // rseq, which glibc tries and does without

        37 | 238 => signals::kill(system, a, b), // kill, tkill
        270 => signals::kill(system, b, c),      // tgkill
        48 => signals::signal(system, a, b),
        174 => signals::sigaction(system, a, b, c),
        175 => signals::sigprocmask(system, a, b, c),

        13 => world::time(system, a),
        77 => world::getrusage(system, b),
        43 => world::times(system, a),
        78 if a == 0 => Ok(0),
        78 => world::clock_gettime(system, world::REALTIME, a, Micro32), // gettimeofday
        265 => world::clock_gettime(system, a, b, Nano32),
        403 => world::clock_gettime(system, a, b, Nano64),
        266 => world::clock_getres(system, a, b, Nano32),
        406 => world::clock_getres(system, a, b, Nano64),
        162 => world::sleep(system, world::REALTIME, 0, a, Nano32), // nanosleep
        267 => world::sleep(system, a, b, c, Nano32),
        407 => world::sleep(system, a, b, c, Nano64),
        355 => world::getrandom(system, a, b),
        116 => world::sysinfo(system, a),
        122 => world::uname(system, a),
        76 | 191 => world::getrlimit(system, a, b),
        340 => world::prlimit64(system, b, c, d),

        _ => {
            system.notify(Notice::UnknownSystemCall { number });
            Err(ENOSYS)
        }
    }
}
