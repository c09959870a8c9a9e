/* replay LIBRARY CALLS ANSWERS makes the calls that recording.py wrote, and writes what they leave
 * in memory. Every platform is 64-bit and little-endian, and lays out the engine's structs alike.
 *
 * A call is a name, blocks of memory, and the pointers within them. Its first block holds the
 * arguments: at most eight, all integers or pointers, so one function type serves for all. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#define OPEN(path) LoadLibraryA(path)
#define FIND(library, name) GetProcAddress(library, name)
#else
#include <dlfcn.h>
#define OPEN(path) dlopen(path, RTLD_NOW)
#define FIND(library, name) dlsym(library, name)
#endif

typedef int64_t Word;
typedef Word Function(Word, Word, Word, Word, Word, Word, Word, Word);
enum { TO_BLOCK, TO_RESULT, TO_RULE, MOST_CALLS = 1 << 20, MOST_BLOCKS = 1 << 10 };

static FILE *calls;
static Word results[MOST_CALLS], rules[4 * 16];

static void *need(void *pointer, const char *what) {
    if (pointer) return pointer;
    fprintf(stderr, "replay: no %s\n", what);
    exit(1);
}

static Word next_word(void) {
    Word word = 0;
    need(fread(&word, sizeof word, 1, calls) ? calls : NULL, "end of the call");
    return word;
}

static void set_pointer(char **blocks) {
    Word block = next_word(), offset = next_word(), kind = next_word(), number = next_word();
    Word within = next_word();
    Word address = kind == TO_BLOCK    ? (Word)(blocks[number] + within)
                   : kind == TO_RESULT ? results[number]
                                       : rules[number];
    memcpy(blocks[block] + offset, &address, sizeof address);
}

static Word replay(Function *function, FILE *answers) {
    char *blocks[MOST_BLOCKS];
    Word sizes[MOST_BLOCKS], n_blocks = next_word();
    for (Word k = 0; k < n_blocks; k++) {
        blocks[k] = need(malloc((size_t)(sizes[k] = next_word()) + 1), "memory");
        need(fread(blocks[k], 1, (size_t)sizes[k], calls) == (size_t)sizes[k] ? calls : NULL, "block");
    }
    for (Word n_pointers = next_word(); n_pointers > 0; n_pointers--)
        set_pointer(blocks);
    const Word *a = (const void *)blocks[0];
    Word result = function(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7]);
    fwrite(&result, sizeof result, 1, answers);
    for (Word k = 0; k < n_blocks; k++) {
        fwrite(blocks[k], 1, (size_t)sizes[k], answers);
        free(blocks[k]);
    }
    return result;
}

int main(int count, char **words) {
    need(count == 4 ? words : NULL, "three arguments");
    void *library = need(OPEN(words[1]), words[1]);
    FILE *answers = need(fopen(words[3], "wb"), words[3]);
    calls = need(fopen(words[2], "rb"), words[2]);
    ((int32_t (*)(Word *))FIND(library, "rf_custom_rules"))(rules);
    char name[32];
    for (Word number = 0; number < MOST_CALLS && fread(name, sizeof name, 1, calls); number++)
        results[number] = replay((Function *)need((void *)FIND(library, name), name), answers);
    return fclose(answers);
}
