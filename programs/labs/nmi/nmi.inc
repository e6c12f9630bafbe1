; Lab 5: an NMI handler for the teaching kernel.

section .text

; Called on an uncorrectable memory error, with the interrupted registers in the Trap at EBP.
; It may change any register but ESP. To finish, it does one of these:
;   ret                 runs the instruction that failed again
;   jmp schedule        runs another process
;   jmp panic           stops the computer
nmi_handler:
        ; TODO: find out whose memory it was, and save what can be saved.
        log     `kernel: memory error\n`
        jmp     panic
