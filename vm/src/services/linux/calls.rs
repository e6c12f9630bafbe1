//! The table of system calls, by their i386 numbers.

use super::errno::{Call, ENOSYS, Failure, NO_SPACE};
use super::paths::HERE;
use super::signals::{SI_TKILL, SI_USER, timers};
use super::status::Layout::{Stat, Stat64, Statx};
use super::streams::offset;
use super::world::TimeFormat::{Micro32, Nano32, Nano64};
use super::{
    PAGE, PROCESS_ID, USER_ID, basic, descriptors, file_mapping, files, limits, mapping, paths, process,
    read_words, signals, status, streams, thread, world,
};
use crate::cpu::{EAX, EBP, EBX, ECX, EDI, EDX, ESI};
use crate::events::{Abort, Exec};
use crate::services::Notice;
use crate::services::files::open_flags::{CREATE, TRUNCATE, WRITE_ONLY};
use crate::system::System;

/// Carries out `int 0x80`.
pub(crate) fn system_call(system: &mut System) -> Exec {
    let arguments = [EBX, ECX, EDX, ESI, EDI, EBP].map(|register| system.cpu.get(register));
    process(system).glibc_is_starting = false;
    let dispatch = if process(system).is_basic { basic::dispatch } else { dispatch };
    let result = dispatch(system, system.cpu.get(EAX), arguments);
    let result = match result {
        Ok(value) => value,
        Err(Failure::Errno(number)) => number.wrapping_neg(),
        Err(Failure::Full) => {
            system.notify(Notice::FilesFull);
            NO_SPACE.wrapping_neg()
        }
        // The call that ends the process counts as a step.
        Err(Failure::Abort(Abort::Stopped)) => return Ok(()),
        Err(Failure::Abort(abort)) => return Err(abort),
    };
    system.cpu.set(EAX, result);
    Ok(())
}

pub(super) fn dispatch(system: &mut System, number: u32, [a, b, c, d, e, f]: [u32; 6]) -> Call {
    const REMOVE_FOLDER: u32 = 0x200;
    let stat = |system: &mut System, at, flags, address, layout| {
        paths::target(system, at, flags).and_then(|target| status::stat(system, target, address, layout))
    };
    match number {
        1 | 252 => file_mapping::flush(system, 0..u32::MAX).and_then(|()| Err(system.exit(a as u8).into())),

        3 => streams::read(system, a, &[(b, c)], None),
        4 => streams::write(system, a, &[(b, c)], None),
        145 => streams::vector(system, b, c).and_then(|buffers| streams::read(system, a, &buffers, None)),
        146 => streams::vector(system, b, c).and_then(|buffers| streams::write(system, a, &buffers, None)),
        180 => streams::read(system, a, &[(b, c)], Some(offset(d, e)?)),
        181 => streams::write(system, a, &[(b, c)], Some(offset(d, e)?)),
        19 => streams::lseek(system, a, b, c),
        140 => streams::llseek(system, [a, b, c, d, e]),
        93 => streams::ftruncate(system, a, offset(b, b & 1 << 31)?),
        194 => streams::ftruncate(system, a, offset(b, c)?),
        324 => streams::fallocate(system, a, b, offset(c, d)?, offset(e, f)?),
        187 | 239 => streams::sendfile(system, [a, b, c, d], number == 239),

        6 => descriptors::close(system, a),
        41 => descriptors::dup(system, a, 0),
        63 => descriptors::dup2(system, a, b),
        330 => descriptors::dup3(system, a, b, c),
        54 => descriptors::ioctl(system, a, b, c),
        55 | 221 => descriptors::fcntl(system, a, b, c),
        168 => descriptors::poll(system, a, b, c),
        // fsync, flock, fdatasync, fchown, fadvise64
        118 | 143 | 148 | 207 | 250 | 272 => descriptors::check_open(system, a),
        36 => Ok(0), // sync

        5 => paths::open(system, (HERE, a), b, c),
        8 => paths::open(system, (HERE, a), WRITE_ONLY | CREATE | TRUNCATE, b),
        295 => paths::open(system, (a, b), c, d),
        33 => paths::access(system, (HERE, a), b),
        307 | 439 => paths::access(system, (a, b), c),
        85 => paths::readlink(system, (HERE, a)),
        305 => paths::readlink(system, (a, b)),
        92 => paths::truncate(system, a, offset(b, b & 1 << 31)?),
        193 => paths::truncate(system, a, offset(b, c)?),
        10 | 40 => paths::remove(system, (HERE, a), number == 40), // unlink, rmdir
        301 => paths::remove(system, (a, b), c & REMOVE_FOLDER != 0),
        38 => paths::rename(system, (HERE, a), (HERE, b), 0),
        302 => paths::rename(system, (a, b), (c, d), 0),
        353 => paths::rename(system, (a, b), (c, d), e),
        39 => paths::mkdir(system, (HERE, a), b),
        296 => paths::mkdir(system, (a, b), c),
        12 => paths::existing(system, (HERE, a)).and_then(|folder| paths::chdir(system, folder)),
        133 => paths::fchdir(system, a),
        183 => paths::getcwd(system, a, b),
        141 | 220 => paths::getdents(system, a, b, c, number == 220),
        15 => paths::target(system, (HERE, a), 0).and_then(|target| paths::chmod(system, target, b)),
        306 => paths::target(system, (a, b), 0).and_then(|target| paths::chmod(system, target, c)),
        94 => files(system).get(a).map(|open| open.target).map(|target| paths::chmod(system, target, b))?,
        // Owners and times do not change: utime, lchown, chown, utimes, utimensat, fchownat.
        30 | 198 | 212 | 271 => paths::existing(system, (HERE, a)).map(|_| 0),
        320 | 412 if b == 0 => descriptors::check_open(system, a),
        298 | 320 | 412 => paths::existing(system, (a, b)).map(|_| 0),
        // Without a C library, this is far more often the exit of x86-64, which the notice explains.
        60 if thread::has_storage(system) => Ok(std::mem::replace(&mut process(system).umask, a & 0o777)),

        106 | 107 => stat(system, (HERE, a), 0, b, Stat),
        195 | 196 => stat(system, (HERE, a), 0, b, Stat64),
        300 => stat(system, (a, b), d, c, Stat64),
        383 => stat(system, (a, b), c, e, Statx),
        268 => paths::target(system, (HERE, a), 0).and_then(|_| status::file_system(system, c)),
        269 => {
            files(system).get(a)?;
            status::file_system(system, c)
        }
        108 => status::fstat(system, a, b, Stat),
        197 => status::fstat(system, a, b, Stat64),

        45 => Ok(mapping::brk(system, a)),
        90 => read_words(system, a)
            .and_then(|[a, b, c, d, e, f]| mapping::mmap(system, [a, b, c, d], e, f.into())),
        192 => mapping::mmap(system, [a, b, c, d], e, u64::from(f) * u64::from(PAGE)),
        144 => mapping::msync(system, a, b),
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

        37 => signals::kill(system, a, b, SI_USER),
        238 => signals::kill(system, a, b, SI_TKILL),
        270 => signals::kill(system, b, c, SI_TKILL), // tgkill
        48 => signals::signal(system, a, b),
        67 => signals::sigaction(system, a, b, c),
        174 => signals::rt_sigaction(system, a, b, c),
        175 => signals::sigprocmask(system, a, b, c),
        176 => signals::sigpending(system, a),
        179 => signals::sigsuspend(system, a),
        186 => signals::sigaltstack(system, a, b),
        119 | 173 => signals::sigreturn(system, number == 173),
        27 => timers::alarm(system, a),
        29 => timers::wait(system, None), // pause
        104 => timers::itimer(system, a, Some(b), c),
        105 => timers::itimer(system, a, None, b),

        13 => world::time(system, a),
        77 => world::getrusage(system, b),
        43 => world::times(system, a),
        78 if a == 0 => Ok(0),
        78 => world::clock_gettime(system, world::REALTIME, a, Micro32), // gettimeofday
        265 => world::clock_gettime(system, a, b, Nano32),
        403 => world::clock_gettime(system, a, b, Nano64),
        266 => world::clock_getres(system, a, b, Nano32),
        406 => world::clock_getres(system, a, b, Nano64),
        162 => world::sleep(system, world::REALTIME, 0, [a, b], Nano32), // nanosleep
        267 => world::sleep(system, a, b, [c, d], Nano32),
        407 => world::sleep(system, a, b, [c, d], Nano64),
        355 => world::getrandom(system, a, b),
        116 => world::sysinfo(system, a),
        122 => world::uname(system, a),
        75 => limits::setrlimit(system, a, b),
        76 | 191 => limits::getrlimit(system, a, b),
        340 => limits::prlimit64(system, b, c, d),

        _ => unknown(system, number),
    }
}

pub(super) fn unknown(system: &mut System, number: u32) -> Call {
    system.notify(Notice::UnknownSystemCall { number });
    Err(ENOSYS)
}
