; The state of one call of printf, which EBX points at throughout.

struc JOB
.stream:        resd 1                  ; 0 when printing into a string
.next:          resd 1                  ; where the next character goes,
.room:          resd 1                  ; and how many fit there
.count:         resd 1                  ; characters so far
.failed:        resd 1                  ; -1 after an error
.arguments:     resd 1                  ; the next argument
.flags:         resd 1                  ; from here on, the conversion in hand
.width:         resd 1
.precision:     resd 1                  ; negative if there is none
.prefix:        resd 1                  ; up to three characters, such as "-0x", and a zero
.integer_size:  resb 1
.float_size:    resb 1
.letter:        resb 1                  ; in lower case
.case:          resb 1                  ; what turns a letter into the case of the conversion, by XOR
.buffer:        resb 256                ; for a stream
endstruc

; The first five are in the order of flag_letters.
LEFT            equ 1
PLUS            equ 2
SPACE           equ 4
ALTERNATE       equ 8
ZEROS           equ 16
MEASURING       equ 64                  ; characters are only counted

; Takes the next dword of the arguments into a register.
%macro next_argument 1
        mov     %1, [ebx + JOB.arguments]
        mov     %1, [%1]
        add     dword [ebx + JOB.arguments], 4
%endmacro
