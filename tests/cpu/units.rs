//! The three processors, and floating point against Rust's own arithmetic and the manuals.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_vm::{CpuModel, Engine, Kind, Machine, Register, Stop, extended_to_f64};

use crate::guest::{Guest, Outcome};

fn run_on(cpu: CpuModel, code: &str) -> Outcome {
    let mut guest = Guest::assemble(Kind::Boot, &format!("{code}\njmp $"));
    guest.config.cpu = Some(cpu);
    guest.run()
}

#[test]
fn cpuid_advertises_what_each_model_should() {
    for (cpu, family, units) in [
        (CpuModel::Integer, 6, [0, 0, 0, 0, 0]),
        (CpuModel::I686, 6, [1, 0, 0, 0, 0]),
        (CpuModel::Pentium4, 15, [1, 1, 1, 1, 1]),
    ] {
        let outcome = run_on(cpu, "mov eax, 1\ncpuid");
        let has = |bit: u32| outcome.register(Register::Edx) >> bit & 1;
        assert_eq!(outcome.register(Register::Eax) >> 8 & 0xF, family);
        // FPU, MMX, FXSR, SSE, SSE2, and then TSC, CX8, CMOV.
        assert_eq!(([0, 23, 24, 25, 26].map(has), [4, 8, 15].map(has)), (units, [1; 3]), "{cpu}");
    }
}

#[test]
fn a_missing_unit_is_named_with_its_remedy() {
    for (cpu, bytes, words) in [
        (CpuModel::Integer, "0xD9, 0xE8", ["`fld1`", "x87", "--cpu i686"]),
        (CpuModel::Integer, "0x0F, 0x77", ["`emms`", "MMX", "--cpu i686"]),
        (CpuModel::Integer, "0x0F, 0x57, 0xC0", ["`xorps`", "SSE", "--cpu i686"]),
        (CpuModel::Pentium4, "0xDB, 0x08", ["`fisttp`", "SSE3", "-march=pentium4"]),
        (CpuModel::I686, "0x0F, 0x38, 0x00, 0xC0", ["`pshufb`", "SSSE3", "-march=pentium4"]),
    ] {
        let Some(Stop::Exception(crash)) = run_on(cpu, &format!("db {bytes}")).stop else {
            panic!("{bytes} ran")
        };
        assert!(words.iter().all(|word| crash.to_string().contains(word)), "{crash}");
    }
    assert_eq!(run_on(CpuModel::Integer, "fwait\npause\nprefetchnta [0]").stop, Some(Stop::Halt));
}

#[test]
fn a_kernel_that_forgot_to_turn_sse_on_is_told() {
    let outcome = run_on(CpuModel::I686, "xorps xmm0, xmm0");
    assert_eq!(outcome.status, 132);
    assert!(outcome.notices[0].contains("CR4.OSFXSR"));
}

#[test]
fn a_rounding_mode_that_misses_sse_is_told_where_cpuid_hides_it() {
    let code = "mov eax, cr4\nor ax, 0x200\nmov cr4, eax\n\
        push 0xB7F\nmov bx, sp\nfldcw [bx]\naddsd xmm0, xmm1\naddsd xmm0, xmm1";
    let notices = run_on(CpuModel::I686, code).notices;
    assert!(notices.len() == 1 && notices[0].contains("--cpu pentium4"), "{notices:?}");
    assert!(run_on(CpuModel::Pentium4, code).notices.is_empty());
    assert!(run_on(CpuModel::I686, &code.replace("0xB7F", "0x37F")).notices.is_empty());
}

/// The handler finds the real-mode environment, which has 20-bit linear addresses.
#[test]
fn without_ne_an_exception_comes_as_irq_13() {
    let outcome = run_on(
        CpuModel::I686,
        "mov dword [0x75 * 4], handler
         mov al, 0xDF
         out 0xA1, al
         mov word [0x500], 0x037B
         fldcw [0x500]
         fld1
         fldz
         culprit: fdivp
         fwait
         jmp $
         handler: fnstenv [0x500]
         mov bx, [0x506]
         sub bx, culprit
         mov cx, [0x508]
         mov dl, [0x502]
         out 0xF0, al",
    );
    let registers = [Register::Ebx, Register::Ecx, Register::Edx].map(|register| outcome.register(register));
    assert_eq!(registers, [0, 0x6F9, 0x84]);
}

#[test]
fn unmasked_exceptions_end_a_process_with_sigfpe() {
    let x87 = "push 0x037B\nfldcw [esp]\nfld1\nfldz\nfdivp\nfwait";
    let sse = "push 0x1F00\nldmxcsr [esp]\ndivss xmm0, xmm0";
    for code in [x87, sse] {
        assert_eq!(Guest::assemble(Kind::Linux, code).run().status, 136, "{code}");
    }
}

type Model = fn(f64, f64) -> f64;

/// Runs a piece of code again and again, on two doubles: in XMM0 and XMM1, and in ST0 and ST1.
struct Calculator(Machine, syndrome_vm::Snapshot);

impl Calculator {
    fn new(code: &str) -> Self {
        let load = "movsd [esp], xmm1\nfld qword [esp]\nmovsd [esp], xmm0\nfld qword [esp]";
        let mut machine =
            Guest::assemble(Kind::Linux, &format!("{load}\n{code}\nint3")).machine(Engine::Interpreter);
        let start = machine.snapshot();
        Self(machine, start)
    }

    fn compute(&mut self, a: f64, b: f64, result: Register) -> u128 {
        self.0.restore(&self.1);
        self.0.set_wide_register(Register::Xmm0, a.to_bits().into());
        self.0.set_wide_register(Register::Xmm1, b.to_bits().into());
        self.0.run(100);
        self.0.wide_register(result)
    }
}

#[test]
fn basic_operations_give_rusts_doubles() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let operations: [(&str, Model); 6] = [
        ("addsd xmm0, xmm1", |a, b| a + b),
        ("subsd xmm0, xmm1", |a, b| a - b),
        ("mulsd xmm0, xmm1", |a, b| a * b),
        ("divsd xmm0, xmm1", |a, b| a / b),
        ("sqrtsd xmm0, xmm1", |_, b| b.sqrt()),
        ("again: fprem\nfnstsw ax\nsahf\njp again\nfstp qword [esp]\nmovsd xmm0, [esp]", |a, b| a % b),
    ];
    for (code, model) in operations {
        let mut calculator = Calculator::new(code);
        for _ in 0..2000 {
            let a: u64 = rng.random::<u64>() >> [0, 0, 0, 12][rng.random_range(0..4)];
            let (a, b) =
                (f64::from_bits(a), f64::from_bits(a ^ rng.random::<u64>() >> rng.random_range(4..64)));
            let (ours, expected) =
                (f64::from_bits(calculator.compute(a, b, Register::Xmm0) as u64), model(a, b));
            assert!(
                ours.to_bits() == expected.to_bits() || ours.is_nan() && expected.is_nan(),
                "{code}: {a:e}, {b:e}"
            );
        }
    }
}

#[test]
fn transcendentals_round_to_rusts_doubles_or_their_neighbours() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let functions: [(&str, f64, Model); 7] = [
        ("fsin", 3.0, |x, _| x.sin()),
        ("fcos", 1.5, |x, _| x.cos()),
        ("fptan\nfstp st0", 1.5, |x, _| x.tan()),
        ("fpatan", 100.0, |x, y| y.atan2(x)),
        ("fabs\nfyl2x", 1000.0, |x, y| y * x.abs().log2()),
        ("fldln2\nfxch\nfyl2xp1", 0.29, |x, _| x.ln_1p()),
        ("fldl2e\nfmulp\nf2xm1", 0.69, |x, _| x.exp_m1()),
    ];
    for (code, most, model) in functions {
        let mut calculator = Calculator::new(code);
        for _ in 0..500 {
            let [x, y] = [(); 2]
                .map(|()| rng.random_range(-most..most) / f64::from(1 << rng.random_range(0..3_u8).pow(4)));
            let ours = extended_to_f64(calculator.compute(x, y, Register::St0));
            assert!(ours.to_bits().abs_diff(model(x, y).to_bits()) <= 2, "{code}: {x:e}, {y:e}");
        }
    }
}

/// Intel documents that FSIN of π gives the error of its own 66-bit π, not that of the operand.
#[test]
fn angles_are_reduced_as_the_x87_does() {
    assert_eq!(Calculator::new("fldpi\nfsin").compute(0.0, 0.0, Register::St0), 0xBFBF_8000_0000_0000_0000);
}

#[test]
fn packed_decimal_goes_both_ways() {
    let code = "sub esp, 16\nfbstp [esp]\nmovq xmm0, [esp]\nfbld [esp]";
    let mut calculator = Calculator::new(code);
    assert_eq!(calculator.compute(-1_234_567_890_123.5, 0.0, Register::Xmm0), 0x1_2345_6789_0124);
    assert_eq!(extended_to_f64(calculator.0.wide_register(Register::St0)), -1_234_567_890_124.0);
}
