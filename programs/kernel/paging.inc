; Paging. The kernel sees the first 4 MiB at their physical addresses; a process sees only its two pages.

PRESENT         equ 1 << 0              ; bits of a page table entry
WRITABLE        equ 1 << 1
USER            equ 1 << 2
LARGE           equ 1 << 7              ; a directory entry that maps 4 MiB by itself

CR0_PAGING      equ 1 << 31
CR4_LARGE_PAGES equ 1 << 4

section .text
init_paging:
        push    eax
        mov     dword [page_directory], LARGE | WRITABLE | PRESENT
        mov     dword [page_directory + (USER_CODE >> 22) * 4], user_table + (USER | WRITABLE | PRESENT)
        mov     eax, page_directory
        mov     cr3, eax
        mov     eax, cr4
        or      eax, CR4_LARGE_PAGES
        mov     cr4, eax
        mov     eax, cr0
        or      eax, CR0_PAGING
        mov     cr0, eax
        pop     eax
        ret

; Points the two user pages at the frames of the current process.
map_current:
        pushad
        mov     ebx, [current]
        mov     eax, [ebx + Process.code_frame]
        or      eax, USER | PRESENT     ; read-only, so the copy on disk is always as good
        mov     [user_table], eax
        mov     eax, [ebx + Process.data_frame]
        or      eax, USER | WRITABLE | PRESENT
        mov     [user_table + 4], eax
        mov     eax, cr3
        mov     cr3, eax                ; empties the TLB, which remembers the old frames
        popad
        ret

section .bss
alignb PAGE_SIZE
page_directory: resd 1024
user_table:     resd 1024
