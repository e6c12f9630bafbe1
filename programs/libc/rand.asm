; Pseudo-random numbers, in the sequence that glibc gives: each word is the sum of those 3 and 31 before it.

%include "libc.inc"

LONG_LAG        equ 31
SHORT_LAG       equ 3
MODULUS         equ 0x7FFF_FFFF

zeroed rand_state
.words: resd    LONG_LAG                ; a ring
.index: resd    1                       ; of the word SHORT_LAG before the next
.seeded: resd   1

function srand, .seed
        mov     eax, [ebp + .seed]
        cmp     eax, 1
        adc     eax, 0                  ; 0 counts as 1
        mov     edi, rand_state.words
        mov     ecx, LONG_LAG
        mov     ebx, MODULUS
.fill:  stosd                           ; each first word is 16807 times the last, modulo a prime
        mov     edx, 16807
        imul    edx
        idiv    ebx
        test    edx, edx
        lea     eax, [edx + ebx]
        cmovns  eax, edx
        loop    .fill
        mov     [rand_state.index], ecx
        mov     byte [rand_state.seeded], 1
        mov     ebx, 10 * LONG_LAG
.stir:  call    next_random
        dec     ebx
        jnz     .stir
        return
alias srandom, srand

function rand
        cmp     byte [rand_state.seeded], 0
        jne     .ready
        invoke  srand, 1
.ready: call    next_random
        shr     eax, 1                  ; the lowest bit is the least random
        return
alias random, rand

routine next_random
        mov     ecx, [rand_state.index]
        mov     eax, [rand_state.words + ecx * 4]
        lea     edx, [ecx + SHORT_LAG - LONG_LAG]
        test    edx, edx
        jns     .add
        add     edx, LONG_LAG
.add:   add     eax, [rand_state.words + edx * 4]
        mov     [rand_state.words + edx * 4], eax
        inc     ecx
        cmp     ecx, LONG_LAG
        jb      .done
        xor     ecx, ecx
.done:  mov     [rand_state.index], ecx
        ret
