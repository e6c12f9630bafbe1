; The 8254 timer and the 8259 interrupt controller: a tick each millisecond ends a process's turn.

PIC_COMMAND     equ 0x20
PIC_DATA        equ 0x21
END_OF_INTERRUPT equ 0x20
PIT_COUNTER     equ 0x40
PIT_MODE        equ 0x43
PIT_DIVISOR     equ 1193182 / 1000      ; the timer's input clock, over the ticks in a second

section .text
init_timer:
        pushad
        out_byte PIC_COMMAND, 0x11      ; three setup words follow:
        out_byte PIC_DATA, TIMER_VECTOR ; the vector of IRQ 0,
        out_byte PIC_DATA, 0x04         ; a second controller on IRQ 2,
        out_byte PIC_DATA, 0x01         ; 8086 mode
        out_byte PIC_DATA, 0xFE         ; mask all but IRQ 0
        out_byte PIT_MODE, 0x34         ; counter 0 repeats; low byte, then high byte
        out_byte PIT_COUNTER, PIT_DIVISOR & 0xFF
        out_byte PIT_COUNTER, PIT_DIVISOR >> 8
        popad
        ret

timer_interrupt:
        inc     dword [ticks]
        out_byte PIC_COMMAND, END_OF_INTERRUPT
        mov     ebx, processes
.wake:  cmp     dword [ebx + Process.state], WAITING
        jne     .next
        mov     dword [ebx + Process.state], READY
.next:  add     ebx, Process_size
        cmp     ebx, processes_end
        jb      .wake
        test    byte [ebp + Trap.cs], 3
        jnz     yield                   ; it interrupted a process,
        ret                             ; or else the sleeping scheduler

section .bss
ticks:  resd    1
