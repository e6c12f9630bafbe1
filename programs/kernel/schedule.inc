; Round-robin scheduling. Jump to these routines: they drop the kernel's stack and never return.

section .text
; Saves the current process's registers, and runs the next process.
yield:  mov     esi, user_trap
        mov     edi, [current]
        add     edi, Process.registers
        mov     ecx, Trap_size / 4
        rep movsd

; Runs the next process that is ready.
schedule:
        mov     esp, user_trap
        call    oldest_process
        cmp     ebx, processes_end
        je      shut_down

        mov     ebx, [current]
        mov     ecx, MAX_PROCESSES
.next:  add     ebx, Process_size
        cmp     ebx, processes_end
        jb      .look
        mov     ebx, processes
.look:  cmp     dword [ebx + Process.state], READY
        je      .run
        loop    .next

        sti                             ; all are waiting: sleep until the next tick
        hlt
        cli
        jmp     schedule

.run:   mov     [current], ebx
        call    map_current
        lea     esi, [ebx + Process.registers]
        mov     edi, user_trap
        mov     ecx, Trap_size / 4
        rep movsd
        jmp     trap_return

section .data
align 4
current: dd     processes_end           ; so that the first process is the next one
