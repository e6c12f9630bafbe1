; The process table: how a process starts and ends. Routines take a process's address in EBX.

ENDED           equ 0                   ; also a slot that was never used
READY           equ 1
WAITING         equ 2                   ; until the next tick

struc Process
        .state:         resd 1
        .name:          resd 1          ; the address of its text
        .sector:        resd 1          ; where its code is on the disk
        .code_frame:    resd 1          ; physical addresses; 0 once it has ended
        .data_frame:    resd 1
        .registers:     resb Trap_size  ; while another process runs
endstruc

section .text
; Starts a process that has the name at ESI, and its code at sector EAX.
create_process:
        pushad
        mov     [ebx + Process.name], esi
        mov     [ebx + Process.sector], eax
        call    load_code
        jc      .failed
        call    allocate_frame
        jc      .failed
        mov     [ebx + Process.data_frame], eax

        lea     edi, [ebx + Process.registers]  ; as if it had trapped just before its first instruction
        mov     dword [edi + Trap.eip], USER_CODE
        mov     dword [edi + Trap.esp], USER_END
        mov     dword [edi + Trap.eflags], 0x202        ; interrupts on
        mov     dword [edi + Trap.cs], USER_CS
        mov     dword [edi + Trap.ds], USER_DS
        mov     dword [edi + Trap.es], USER_DS
        mov     dword [edi + Trap.ss], USER_DS
        mov     dword [ebx + Process.state], READY
        log     `kernel: %s has code at %x, data at %x\n`, esi, [ebx + Process.code_frame], eax
        popad
        ret
.failed:
        call    kill_process
        popad
        ret

; Reads the code from disk into a new frame, which becomes its code_frame. The old frame is left as
; it is, and so are the page tables. Sets the carry flag if there is no frame or the disk fails.
load_code:
        pushad
        call    allocate_frame
        jc      .done
        mov     edi, eax
        mov     eax, [ebx + Process.sector]
        call    read_page
        jc      .unreadable
        mov     [ebx + Process.code_frame], edi
.done:  popad
        ret
.unreadable:
        mov     eax, edi
        call    free_frame
        stc
        jmp     .done

; Ends a process against its will. If it is the current one, go to `schedule` afterwards.
kill_process:
        log     `kernel: killed %s\n`, [ebx + Process.name]
        inc     dword [killed]
end_process:
        push    eax
        mov     dword [ebx + Process.state], ENDED
        xor     eax, eax
        xchg    eax, [ebx + Process.code_frame]
        call    free_frame
        xor     eax, eax
        xchg    eax, [ebx + Process.data_frame]
        call    free_frame
        pop     eax
        ret

; EBX = the oldest process that has not ended, or processes_end.
oldest_process:
        mov     ebx, processes
.look:  cmp     dword [ebx + Process.state], ENDED
        jne     .done
        add     ebx, Process_size
        cmp     ebx, processes_end
        jb      .look
.done:  ret

section .bss
processes:      resb MAX_PROCESSES * Process_size
processes_end:
finished:       resd 1
killed:         resd 1
