; An uncorrectable memory error. What can be saved depends on whose memory it was.

section .text
nmi_handler:
        mov     dx, MC_ADDRESS
        in      eax, dx
        mov     esi, eax
        mov     dx, MC_STATUS
        in      eax, dx
        out     dx, eax                 ; clears the log, or NMI would come again at once
        test    eax, UNCORRECTABLE
        jz      .resume                 ; not the memory's doing
        log     `kernel: memory error at %x\n`, esi

        ; The address decides, not the ring: the kernel also reads memory on a process's behalf.
        mov     eax, esi
        and     eax, -PAGE_SIZE
        jz      panic                   ; 0 would match the processes that have no frames
        mov     ebx, processes
.look:  cmp     eax, [ebx + Process.code_frame]
        je      .in_code
        cmp     eax, [ebx + Process.data_frame]
        je      .in_data
        add     ebx, Process_size
        cmp     ebx, processes_end
        jb      .look
        jmp     panic                   ; the kernel's own memory: nothing can be trusted now

.in_code:                               ; code never changes, so the disk has a good copy
        call    retire_frame
        call    load_code
        jc      .kill
        call    map_current
        log     `kernel: reloaded %s at %x\n`, [ebx + Process.name], [ebx + Process.code_frame]
        ret                             ; the instruction that failed runs again

.in_data:                               ; there is no other copy
        call    retire_frame
.kill:  call    kill_process
        cmp     ebx, [current]
        je      schedule
.resume:
        ret
