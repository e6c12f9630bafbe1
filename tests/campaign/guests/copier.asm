; Copies in.txt to out.txt with each byte one higher, and marks the copy through a shared mapping.
; It prints nothing, so only its files can show a wrong result.

%macro sys 1-4 0, 0, 0
    mov edx, %4
    mov ecx, %3
    mov ebx, %2
    mov eax, %1
    int 0x80
%endmacro

section .text
global _start
_start:
    sys 5, source               ; open, as descriptor 3
    sys 5, draft, 0o102, 0o644  ; create, as descriptor 4
again:
    sys 3, 3, state, 4          ; read
    test eax, eax
    jle done
    add dword [state], 0x01010101
    sys 4, 4, state, eax        ; write
    jmp again
done:
    mov esi, 1                  ; MAP_SHARED
    mov edi, 4
    xor ebp, ebp
    sys 192, 0, 4096, 3         ; mmap2
    mov cl, [mark]
    mov [eax], cl
    sys 38, draft, copy         ; rename
    sys 1

section .data
source: db "in.txt", 0
state: dd 0
mark: db "*"
copy: db "out.txt", 0
end:
draft: db "draft", 0
