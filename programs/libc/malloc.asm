; The heap. Blocks come in a few sizes, and a freed block waits in the list for its size. None is split or joined.
;
; The dword before a block holds its size, itself included, and in its low bits whether it is in use.
; A free block begins with the address of the next in its list.

%include "libc.inc"
extern abort, memcpy, memset, __errno

ALIGNMENT       equ 16
IN_USE          equ 0b1011              ; a pattern that stray data seldom has
MOST_BYTES      equ 0x7000_0000
LEAST_GROWTH    equ 4096

zeroed free_lists                       ; four for each power of two
        resd    4 * 32
zeroed heap
.next:  resd    1                       ; the bytes from here to .end belong to no block yet
.end:   resd    1

; Rounds the size EAX up to one that blocks have, and gives the address of its list in EDX.
routine size_class
        add     eax, ALIGNMENT - 1
        and     eax, -ALIGNMENT
        dec     eax
        bsr     ecx, eax
        sub     ecx, 2                  ; only the top three bits are kept, which wastes a quarter at most
        shr     eax, cl
        lea     edx, [eax + ecx * 4]
        lea     edx, [free_lists + edx * 4]
        inc     eax
        shl     eax, cl
        ret

function malloc, .size
        mov     eax, [ebp + .size]
        cmp     eax, MOST_BYTES
        ja      .no_memory
        add     eax, 4
        call    size_class
        mov     edi, eax
        mov     eax, [edx]
        test    eax, eax
        jz      .carve
        mov     ecx, [eax]
        mov     [edx], ecx
        jmp     .mark
.carve: mov     eax, [heap.end]
        sub     eax, [heap.next]
        cmp     eax, edi
        jae     .take
        call    grow_heap
        jc      .no_memory
.take:  mov     eax, [heap.next]
        add     [heap.next], edi
        add     eax, 4
.mark:  or      edi, IN_USE
        mov     [eax - 4], edi
        return
.no_memory:
        mov     dword [__errno], ENOMEM
        xor     eax, eax
        return

; Asks Linux for room for EDI more bytes, and sets CF if there is none.
routine grow_heap
        mov     eax, SYS_BRK
        xor     ebx, ebx
        int     0x80
        mov     esi, eax
        lea     ebx, [eax + edi + LEAST_GROWTH]
        cmp     ebx, esi
        jc      .done
        mov     eax, SYS_BRK
        int     0x80
        cmp     eax, ebx
        jc      .done
        xchg    ebx, [heap.end]
        cmp     ebx, esi
        je      .done
        add     esi, 4 + ALIGNMENT - 1  ; the first time, or after the program has moved the break itself
        and     esi, -ALIGNMENT
        sub     esi, 4
        mov     [heap.next], esi
.done:  ret

constant bad_block_text
        db      "free(): invalid pointer, double free or damaged heap", 10
.end:

; Gives in EAX the size of the block at EBX, or ends the program if that is no block in use.
routine block_size
        test    ebx, ALIGNMENT - 1
        jnz     .bad
        mov     eax, [ebx - 4]
        sub     eax, IN_USE
        jle     .bad
        test    eax, ALIGNMENT - 1
        jnz     .bad
        ret
.bad:   mov     eax, SYS_WRITE
        mov     ebx, 2
        mov     ecx, bad_block_text
        mov     edx, bad_block_text.end - bad_block_text
        int     0x80
        call    abort

function free, .block
        mov     ebx, [ebp + .block]
        test    ebx, ebx
        jz      .done
        call    block_size
        mov     [ebx - 4], eax
        call    size_class
        mov     eax, [edx]
        mov     [ebx], eax
        mov     [edx], ebx
.done:  return

function calloc, .count, .size
        mov     eax, [ebp + .count]
        mul     dword [ebp + .size]
        sbb     ebx, ebx                ; an overflow asks for more than there is
        or      ebx, eax
        invoke  malloc, ebx
        test    eax, eax
        jz      .done
        invoke  memset, eax, 0, ebx
.done:  return

function realloc, .block, .size
        mov     ebx, [ebp + .block]
        xor     esi, esi                ; the bytes that the old block holds
        test    ebx, ebx
        jz      .move
        xor     edi, edi
        cmp     [ebp + .size], edi
        je      .release
        call    block_size
        lea     esi, [eax - 4]
        mov     eax, ebx
        cmp     [ebp + .size], esi
        jbe     .done
.move:  invoke  malloc, [ebp + .size]
        test    eax, eax
        jz      .done
        mov     edi, eax
        invoke  memcpy, edi, ebx, esi
.release:
        invoke  free, ebx
        mov     eax, edi
.done:  return

; As with glibc, a program may bring its own heap, which the other files of the library then use.
global malloc:weak, calloc:weak, realloc:weak, free:weak
