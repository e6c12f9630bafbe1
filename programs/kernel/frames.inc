; Physical memory for processes, in page-sized frames. A retired frame is never used again.

FIRST_FRAME     equ 0x200000
FRAMES          equ 32

FRAME_FREE      equ 0
FRAME_USED      equ 1
FRAME_RETIRED   equ 2

section .text
; EAX = the address of the lowest free frame, full of zeros. Sets the carry flag if there is none.
allocate_frame:
        push    ecx
        xor     ecx, ecx
        mov     eax, FIRST_FRAME
.look:  cmp     byte [frame_states + ecx], FRAME_FREE
        jne     .next
        mov     byte [frame_states + ecx], FRAME_USED
        call    clear_and_test
        jnc     .done
        call    retire_frame
.next:  add     eax, PAGE_SIZE
        inc     ecx
        cmp     ecx, FRAMES
        jb      .look
        stc
.done:  pop     ecx
        ret

; Gives back the frame at EAX, unless it is retired. Does nothing if EAX is 0.
free_frame:
        push    eax
        test    eax, eax
        jz      .done
        call    find_state
        cmp     byte [eax], FRAME_RETIRED
        je      .done
        mov     byte [eax], FRAME_FREE
.done:  pop     eax
        ret

; Takes the frame at EAX out of use for good: a cell that failed once may well be stuck.
retire_frame:
        log     `kernel: retired page %x\n`, eax
        push    eax
        call    find_state
        mov     byte [eax], FRAME_RETIRED
        inc     dword [retired]
        pop     eax
        ret

; EAX = where the state of the frame at EAX is kept.
find_state:
        sub     eax, FIRST_FRAME
        shr     eax, 12
        add     eax, frame_states
        ret

section .bss
frame_states:   resb FRAMES
retired:        resd 1
