; Sums a table while a timer interrupts it, and mends the table when SIGBUS tells of an error there.

%macro sys 1-4 0, 0, 0
    mov edx, %4
    mov ecx, %3
    mov ebx, %2
    mov eax, %1
    int 0x80
%endmacro

section .text
global _start
_start:
    sys 67, 7, on_error         ; sigaction
    sys 67, 14, on_tick
    sys 48, 11, give_up         ; signal
    sys 104, 0, interval        ; setitimer
    mov ecx, 60
again:
    mov eax, ecx
    and eax, 3
    movzx eax, byte [state + eax]
    add [total], eax
    loop again
    sys 4, 1, total, 8          ; write
    sys 1
give_up:
    sys 1, 99

tick:
    inc dword [ticks]
    ret

mend:
    mov eax, [edx + 12]         ; si_addr
    mov byte [eax], 5
    ret

section .data
on_error: dd mend, 0, 4, 0      ; SA_SIGINFO
on_tick: dd tick, 0, 0, 0
interval: dd 0, 1, 0, 1         ; a microsecond, which is 100 steps
state: db 5, 5, 5, 5
total: dd 0
ticks: dd 0
end:
