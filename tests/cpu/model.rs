//! What is particular to this CPU, and the rules of timing that no recording shows.

use syndrome_vm::{Kind, Linear, Register, Stop};

use crate::guest::{Guest, Outcome};

fn kernel(code: &str) -> Guest {
    Guest::assemble(Kind::Multiboot, &format!("%include \"kernel.inc\"\n{code}\njmp pass"))
}

fn run(code: &str) -> Outcome {
    Guest::assemble(Kind::Boot, &format!("{code}\njmp $")).run()
}

#[test]
fn rdtsc_counts_steps_and_each_repeat_is_one() {
    let outcome = run("rdtsc\nmov ebx, eax\nmov cx, 1000\nrep lodsb\nendbr32\npause\nrdtsc\nsub eax, ebx");
    assert_eq!(outcome.register(Register::Eax), 1005);
}

#[test]
fn code_that_patches_its_next_instruction_runs_the_patch() {
    let outcome = run("mov cx, 5000\nagain: mov [patched + 3], cx\npatched: add ebx, 0x1234\nloop again");
    assert_eq!(outcome.register(Register::Ebx), 5000 * 5001 / 2);
}

#[test]
fn an_interrupt_waits_one_instruction_after_sti() {
    let outcome =
        run("cli\nmov dword [8 * 4], tick\nmov ecx, 6000000\na32 loop $\nsti\ninc bx\ninc bx\ntick:\ncli");
    assert_eq!(outcome.register(Register::Ebx), 1);
}

#[test]
fn a_second_nmi_waits_for_iret() {
    let guest = kernel(
        "gate IDT + 2 * 8, KERNEL_CODE, nmi, 0x8E00
         xor esi, esi
         mov al, [0x30000]
         equal esi, 2
         jmp pass
         nmi: inc esi
         cmp esi, 1
         jne back
         mov byte [0x30000], 0
         mov al, [0x30001]
         equal esi, 1
         back: iretd",
    );
    let outcome = guest.run_after(|machine| {
        for address in [0x3_0000, 0x3_0001] {
            machine.flip_cells(machine.translate(Linear(address)).unwrap(), [3, 5].into_iter().collect());
        }
    });
    assert_eq!(outcome.stop, Some(Stop::Exit(0)));
}
