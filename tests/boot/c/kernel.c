/* A Multiboot kernel that exits with the sum of a variable in .data and one in .bss. */

__asm__(".text\n.long 0x1BADB002, 0, -0x1BADB002");

unsigned char seven = 7, zero;

void _start(void) {
    __asm__ volatile("outb %0, $0xF4" : : "a"((unsigned char)(seven + zero)));
}
