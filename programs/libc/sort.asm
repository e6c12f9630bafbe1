; Sorting and searching arrays.

%include "libc.inc"
extern malloc, free, memcpy

; A merge sort, as in glibc, so items that compare as equal keep their order.
function qsort, .items, .count, .size, .compare
        locals  .spare
        mov     ebx, [ebp + .count]
        imul    ebx, [ebp + .size]
        invoke  malloc, ebx
        mov     [ebp + .spare], eax
        test    eax, eax
        jnz     .sort
        sub     esp, ebx                ; with the heap full, the stack may still have room
        and     esp, -4
        mov     [ebp + .spare], esp
.sort:  push    eax
        mov     esi, [ebp + .items]
        mov     ecx, [ebp + .count]
        call    .part
        call    free
        return

; Sorts the ECX items at ESI.
.part:  cmp     ecx, 1
        jbe     .sorted
        mov     eax, ecx
        imul    eax, [ebp + .size]
        add     eax, esi
        mov     edx, ecx
        shr     ecx, 1
        sub     edx, ecx
        mov     edi, ecx
        imul    edi, [ebp + .size]
        add     edi, esi
        push    eax                     ; the end,
        push    edi                     ; the middle,
        push    esi                     ; and the start
        push    edx
        call    .part
        pop     ecx
        mov     esi, [esp + 4]
        call    .part

        mov     esi, [esp]              ; merge the two halves, at ESI and EBX, into the spare room
        mov     ebx, [esp + 4]
        mov     edi, [ebp + .spare]
.merge: cmp     ebx, [esp + 8]
        je      .left
        invoke  [ebp + .compare], esi, ebx
        test    eax, eax
        jle     .left
        xchg    esi, ebx
        mov     ecx, [ebp + .size]
        rep     movsb
        xchg    esi, ebx
        jmp     .merge
.left:  mov     ecx, [ebp + .size]
        rep     movsb
        cmp     esi, [esp + 4]
        jb      .merge
        pop     esi                     ; what is left of the second half is in its place already
        sub     edi, [ebp + .spare]
        invoke  memcpy, esi, [ebp + .spare], edi
        add     esp, 8
.sorted:
        ret

function bsearch, .key, .items, .count, .size, .compare
        locals  .end
        mov     eax, [ebp + .count]
        mov     [ebp + .end], eax
        xor     esi, esi                ; it is from here on, and before .end
.halve: xor     edi, edi
        cmp     esi, [ebp + .end]
        jae     .done
        mov     ebx, [ebp + .end]
        add     ebx, esi
        shr     ebx, 1
        mov     edi, ebx
        imul    edi, [ebp + .size]
        add     edi, [ebp + .items]
        invoke  [ebp + .compare], [ebp + .key], edi
        test    eax, eax
        jz      .done
        js      .lower
        lea     esi, [ebx + 1]
        jmp     .halve
.lower: mov     [ebp + .end], ebx
        jmp     .halve
.done:  mov     eax, edi
        return
