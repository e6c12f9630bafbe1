; Segments and the interrupt table: every way into the kernel, and the way back out.

KERNEL_CS       equ 1 * 8
KERNEL_DS       equ 2 * 8
USER_CS         equ 3 * 8 + 3           ; the low two bits are the ring
USER_DS         equ 4 * 8 + 3
TSS_SELECTOR    equ 5 * 8

NMI_VECTOR      equ 2
EXCEPTIONS      equ 32
TIMER_VECTOR    equ 32
SPURIOUS_VECTOR equ 39                  ; the 8259 sends this when a request vanishes
KERNEL_GATE     equ 0x8E00              ; a present interrupt gate, which turns interrupts off
USER_GATE       equ 0xEE00              ; the same, but ring 3 may use it with INT

; The interrupted registers, as they lie on the stack while a handler runs.
struc Trap
        .edi:   resd 1                  ; from PUSHAD
        .esi:   resd 1
        .ebp:   resd 2
        .ebx:   resd 1
        .edx:   resd 1
        .ecx:   resd 1
        .eax:   resd 1
        .es:    resd 1
        .ds:    resd 1
        .handler: resd 1                ; from the entry stub
        .vector: resd 1
        .error: resd 1
        .eip:   resd 1                  ; from the CPU
        .cs:    resd 1
        .eflags: resd 1
        .esp:   resd 1                  ; these two only if it was in ring 3
        .ss:    resd 1
endstruc

; gate VECTOR, HANDLER, TYPE: makes an entry stub, and points that vector's gate at it.
%macro gate 3
        mov     eax, %%stub
        mov     edi, idt + %1 * 8
        mov     edx, %3
        call    set_gate
        jmp     %%done
%%stub:
%if %1 != 8 && (%1 < 10 || %1 > 14) && %1 != 17
        push    0                       ; for those vectors the CPU has pushed an error code
%endif
        push    %1
        push    %2
        jmp     trap_entry
%%done:
%endmacro

section .text
init_traps:
        pushad
        mov     eax, tss                ; a descriptor holds its base in pieces
        mov     [gdt + TSS_SELECTOR + 2], ax
        shr     eax, 16
        mov     [gdt + TSS_SELECTOR + 4], al
        lgdt    [gdt_pointer]
        jmp     KERNEL_CS:.flat
.flat:  mov     eax, KERNEL_DS
        mov     ds, eax
        mov     es, eax
        mov     ss, eax
        mov     ax, TSS_SELECTOR
        ltr     ax
%assign vector 0
%rep EXCEPTIONS
%if vector != NMI_VECTOR
        gate    vector, exception, KERNEL_GATE
%endif
%assign vector vector + 1
%endrep
%undef vector
        gate    NMI_VECTOR, nmi_handler, KERNEL_GATE
        gate    TIMER_VECTOR, timer_interrupt, KERNEL_GATE
        gate    SPURIOUS_VECTOR, ignore, KERNEL_GATE
        gate    SYSCALL_VECTOR, system_call, USER_GATE
        lidt    [idt_pointer]
        popad
        ret

; Fills the gate at EDI with entry point EAX and type DX.
set_gate:
        mov     [edi + 4], eax
        mov     [edi], ax
        mov     word [edi + 2], KERNEL_CS
        mov     [edi + 4], dx
        ret

; A handler gets its Trap in EBP and may change any register. It returns to resume what was
; interrupted, or jumps to `schedule` or `yield` to run something else.
trap_entry:
        push    ds
        push    es
        pushad
        mov     eax, KERNEL_DS
        mov     ds, eax
        mov     es, eax
        cld
        mov     ebp, esp
        call    [ebp + Trap.handler]
trap_return:
        popad
        pop     es
        pop     ds
        add     esp, Trap.eip - Trap.handler
        iretd

; A CPU exception kills the process that caused it.
exception:
        test    byte [ebp + Trap.cs], 3
        jz      .in_kernel
        mov     ebx, [current]
        log     `kernel: exception %d at %x\n`, [ebp + Trap.vector], [ebp + Trap.eip]
        call    kill_process
        jmp     schedule
.in_kernel:
        log     `kernel: exception %d at %x in the kernel\n`, [ebp + Trap.vector], [ebp + Trap.eip]
        jmp     panic

ignore: ret

section .data
align 8
gdt:    dq      0
        dq      0x00CF9B000000FFFF      ; ring 0 code: base 0, 4 GiB; paging does the protecting
        dq      0x00CF93000000FFFF      ; ring 0 data
        dq      0x00CFFB000000FFFF      ; ring 3 code
        dq      0x00CFF3000000FFFF      ; ring 3 data
        dq      0x0000890000000067      ; the TSS, 104 bytes
gdt_pointer:
        dw      $ - gdt - 1
        dd      gdt
idt_pointer:
        dw      (SYSCALL_VECTOR + 1) * 8 - 1
        dd      idt

align 4
tss:    dd      0, stack_top, KERNEL_DS ; the stack that a trap from ring 3 switches to
        times 102 - ($ - tss) db 0
        dw      104                     ; no I/O permission map, so ring 3 gets no ports

section .bss align=4096
idt:    resq    SYSCALL_VECTOR + 1
        resb    1024
user_trap:                              ; a trap from ring 3 always lands at the top of the stack
        resb    Trap_size
stack_top:
