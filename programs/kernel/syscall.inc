; System calls. The serial port belongs to the oldest living process, and the others wait their turn
; for it, so the output does not depend on the machine's speed.

INPUT_PATIENCE  equ 50                  ; ticks of silence that mean there is no more input

section .text
system_call:
        mov     eax, [ebp + Trap.eax]
        cmp     eax, SYS_EXIT
        je      sys_exit
        call    oldest_process
        cmp     ebx, [current]
        jne     try_later
        cmp     eax, SYS_WRITE
        je      sys_write
        cmp     eax, SYS_READ_LINE
        je      sys_read_line
bad_call:
        log     `kernel: bad system call\n`
        mov     ebx, [current]
        call    kill_process
        jmp     schedule

; Puts the caller to sleep. After the next tick it makes the same call again.
try_later:
        sub     dword [ebp + Trap.eip], 2       ; the length of INT 0x80
        mov     ebx, [current]
        mov     dword [ebx + Process.state], WAITING
        jmp     yield

sys_exit:
        inc     dword [finished]
        mov     ebx, [current]
        call    end_process
        jmp     schedule

sys_write:
        mov     esi, [ebp + Trap.ebx]
        mov     ecx, [ebp + Trap.ecx]
        cmp     esi, USER_CODE          ; never trust an address from a process
        jb      bad_call
        mov     eax, esi
        add     eax, ecx
        jc      bad_call
        cmp     eax, USER_END
        ja      bad_call
        jecxz   .done
.next:  lodsb                           ; NMI can come here: in ring 0, but in the process's memory
        call    put_char
        loop    .next
.done:  ret

sys_read_line:
        mov     edi, [ebp + Trap.ebx]
        cmp     edi, USER_DATA
        jb      bad_call
        cmp     edi, USER_END - LINE_SIZE
        ja      bad_call
        mov     eax, [current]
        cmp     eax, [reader]
        je      .poll
        mov     [reader], eax           ; a new call: the silence counts from now
        mov     eax, [ticks]
        mov     [last_heard], eax
.poll:  call    poll_line
        test    ecx, ecx
        jnz     .deliver
        mov     eax, [ticks]
        sub     eax, [last_heard]
        cmp     eax, INPUT_PATIENCE
        jb      try_later
.deliver:
        mov     dword [reader], 0
        mov     [ebp + Trap.eax], ecx
        mov     esi, line
        rep movsb
        ret

section .bss
reader: resd    1                       ; the process that is waiting for a line
