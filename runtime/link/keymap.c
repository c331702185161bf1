#include "link/keymap.h"

#include "base/memory.h"

#include <uchar.h>

enum { RELEASED, PRESSED, REPEATED };
enum { NO_CHARACTER = -1, ACUTE = 0xB4, BETWEEN_SCANS_MS = 500 };

static const uint16_t modifiers[] = { KEY_LEFTSHIFT, KEY_RIGHTSHIFT, KEY_LEFTCTRL,
                                      KEY_RIGHTCTRL, KEY_LEFTALT,    KEY_RIGHTALT };
enum { SHIFT = 0x03, CONTROL = 0x0C, LEFT_ALT = 0x10, RIGHT_ALT = 0x20 }; /* bits, in that order */

/* The keys that a layout decides on, row by row. */
static const uint16_t layout_keys[] = {
    KEY_GRAVE,      KEY_1,     KEY_2, KEY_3,     KEY_4,         KEY_5,
    KEY_6,          KEY_7,     KEY_8, KEY_9,     KEY_0,         KEY_MINUS,
    KEY_EQUAL,      KEY_Q,     KEY_W, KEY_E,     KEY_R,         KEY_T,
    KEY_Y,          KEY_U,     KEY_I, KEY_O,     KEY_P,         KEY_LEFTBRACE,
    KEY_RIGHTBRACE, KEY_A,     KEY_S, KEY_D,     KEY_F,         KEY_G,
    KEY_H,          KEY_J,     KEY_K, KEY_L,     KEY_SEMICOLON, KEY_APOSTROPHE,
    KEY_BACKSLASH,  KEY_102ND, KEY_Z, KEY_X,     KEY_C,         KEY_V,
    KEY_B,          KEY_N,     KEY_M, KEY_COMMA, KEY_DOT,       KEY_SLASH,
    KEY_KPDOT,
};

/* A character for each of `layout_keys`. A space stands for none. */
/* clang-format off */
static const struct {
    const char16_t *plain, *shifted, *alt_gr;
} layouts[] = {
    [TL_LAYOUT_US] = {
        u"`1234567890-=" "qwertyuiop[]" "asdfghjkl;'\\" "\\zxcvbnm,./" ".",
        u"~!@#$%^&*()_+" "QWERTYUIOP{}" "ASDFGHJKL:\"|" "|ZXCVBNM<>?" ".",
        NULL },
    [TL_LAYOUT_DE] = {
        u"^1234567890ß´" "qwertzuiopü+" "asdfghjklöä#" "<yxcvbnm,.-" ",",
        u"°!\"§$%&/()=?`" "QWERTZUIOPÜ*" "ASDFGHJKLÖÄ'" ">YXCVBNM;:_" ",",
        u"  ²³   {[]}\\ " "@ €        ~" "            " "|      µ   " " " },
};
/* clang-format on */

static const char common_keys[] = {
    [KEY_ESC] = 0x1B,    [KEY_BACKSPACE] = '\b', [KEY_TAB] = '\t',     [KEY_ENTER] = '\r',
    [KEY_SPACE] = ' ',   [KEY_DELETE] = 0x7F,    [KEY_KPENTER] = '\r', [KEY_KPASTERISK] = '*',
    [KEY_KPMINUS] = '-', [KEY_KPPLUS] = '+',     [KEY_KPSLASH] = '/',  [KEY_KPEQUAL] = '=',
    [KEY_KP0] = '0',     [KEY_KP1] = '1',        [KEY_KP2] = '2',      [KEY_KP3] = '3',
    [KEY_KP4] = '4',     [KEY_KP5] = '5',        [KEY_KP6] = '6',      [KEY_KP7] = '7',
    [KEY_KP8] = '8',     [KEY_KP9] = '9',
};

static int common_character(uint16_t key)
{
    return key < sizeof common_keys && common_keys[key] ? common_keys[key] : NO_CHARACTER;
}

static int character_in(const char16_t *level, uint16_t key)
{
    for (size_t i = 0; i < TL_COUNT(layout_keys); i++) {
        if (layout_keys[i] == key) {
            return level[i] == ' ' ? NO_CHARACTER : level[i];
        }
    }
    return common_character(key);
}

static bool is_small_letter(int character)
{
    return (character >= 'a' && character <= 'z') || character == u'ä' || character == u'ö' ||
           character == u'ü';
}

/* As terminals and scanners have it: Ctrl+] is GS, and Ctrl+6 is RS. */
static int control_of(int character)
{
    if ((character >= '@' && character <= '_') || (character >= 'a' && character <= 'z')) {
        return character & 0x1F;
    }
    if (character >= '3' && character <= '7') {
        return 0x1B + character - '3';
    }
    return character == '2' ? 0 : character == '-' ? 0x1F : NO_CHARACTER;
}

/* Windows takes Ctrl with Alt for AltGr, so some scanners send that. */
static bool holds_alt_gr(const tl_keymap *self)
{
    return layouts[self->layout].alt_gr &&
           (self->held & RIGHT_ALT || (self->held & LEFT_ALT && self->held & CONTROL));
}

static bool holds_alt(const tl_keymap *self)
{
    return self->held & (LEFT_ALT | RIGHT_ALT) && !holds_alt_gr(self);
}

static int character_of(const tl_keymap *self, uint16_t key)
{
    const char16_t *plain = layouts[self->layout].plain;
    bool shifted = self->held & SHIFT;
    bool is_control = self->held & CONTROL && !(self->held & LEFT_ALT);
    if (is_small_letter(character_in(plain, key)) && !is_control) {
        if (self->caps_lock_in_doubt && self->uses_caps_lock) {
            return NO_CHARACTER;
        }
        shifted ^= self->caps_lock;
    }
    const char16_t *level = shifted ? layouts[self->layout].shifted : plain;
    int character = character_in(holds_alt_gr(self) ? layouts[self->layout].alt_gr : level, key);
    if (!is_control) {
        return holds_alt(self) ? NO_CHARACTER : character;
    }
    /* Many scanners press the key that a US keyboard has for it, whatever their layout. */
    int control = control_of(character);
    return control != NO_CHARACTER ? control
                                   : control_of(character_in(layouts[TL_LAYOUT_US].plain, key));
}

static void add(tl_keymap *self, int character, tl_buffer *text)
{
    uint64_t code = (uint64_t)character;
    if (character == NO_CHARACTER) {
        tl_buffer_add_uint(text, TL_LOST_KEYS, 1);
    } else if (code < 0x80) {
        tl_buffer_add_uint(text, code, 1);
    } else if (code < 0x800) {
        tl_buffer_add_uint(text, 0xC080 | code >> 6 << 8 | (code & 0x3F), 2);
    } else {
        tl_buffer_add_uint(text, 0xE08080 | code >> 12 << 16 | (code & 0xFC0) << 2 | (code & 0x3F),
                           3);
    }
    self->in_line = character != '\r' && character != '\n' && character != '\t';
}

/* NO_CHARACTER if that letter takes no accent. */
static int with_accent(uint8_t accent, int letter)
{
    static const char16_t vowels[] = u"aeiouAEIOU";
    static const char16_t with_grave[] = u"àèìòùÀÈÌÒÙ"; /* acute and circumflex follow each */
    for (size_t i = 0; vowels[i]; i++) {
        if (vowels[i] == letter) {
            return with_grave[i] + (accent == '`' ? 0 : accent == ACUTE ? 1 : 2);
        }
    }
    return letter == ' ' ? accent : NO_CHARACTER;
}

static void type(tl_keymap *self, int character, tl_buffer *text)
{
    uint8_t accent = self->dead_key;
    int joined = accent ? with_accent(accent, character) : NO_CHARACTER;
    self->dead_key = 0;
    if (accent && joined == NO_CHARACTER) {
        add(self, accent, text);
    }
    add(self, joined == NO_CHARACTER ? character : joined, text);
}

static void add_code_digit(tl_keymap *self, unsigned digit)
{
    self->code_starts_with_zero = self->code_digits++ ? self->code_starts_with_zero : digit == 0;
    self->code = self->code > UINT8_MAX ? self->code : self->code * 10 + digit;
}

/* Codes above 127 depend on a code page. With a leading 0, it is Latin-1 from 160 on. */
static void end_code(tl_keymap *self, tl_buffer *text)
{
    bool is_latin = self->code_starts_with_zero && self->code >= 0xA0 && self->code <= UINT8_MAX;
    type(self, self->code < 0x80 || is_latin ? (int)self->code : NO_CHARACTER, text);
    self->code = self->code_digits = 0;
}

static void press(tl_keymap *self, uint16_t key, tl_buffer *text)
{
    int digit = common_character(key) - '0';
    int character = character_of(self, key);
    bool is_dead = self->layout == TL_LAYOUT_DE &&
                   (character == '^' || character == '`' || character == ACUTE);
    if (key == KEY_CAPSLOCK) {
        self->caps_lock = !self->caps_lock;
        self->uses_caps_lock = true;
    } else if (holds_alt(self) && digit >= 0 && digit <= 9) {
        add_code_digit(self, (unsigned)digit);
    } else if (is_dead && !self->dead_key) {
        self->dead_key = (uint8_t)character;
    } else if (key == KEY_DOWN && !self->in_line) {
        type(self, '\n', text); /* some scanners send it for the LF after a CR */
    } else if (key != KEY_NUMLOCK && key != KEY_SCROLLLOCK) {
        type(self, character, text);
    }
}

static void take_key(tl_keymap *self, uint16_t key, bool pressed, tl_buffer *text)
{
    for (unsigned i = 0; i < TL_COUNT(modifiers); i++) {
        if (modifiers[i] == key) {
            self->held = pressed ? self->held | 1U << i : self->held & ~(1U << i);
            if (self->code_digits && !holds_alt(self)) {
                end_code(self, text);
            }
            return;
        }
    }
    if (pressed) {
        press(self, key, text);
    }
}

/* The kernel is not asked which keys are down, since that discards the events that still wait. A
 * scanner holds no key from one message to the next, and leaves Caps Lock off when it rests. */
static void lose_events(tl_keymap *self, tl_buffer *text)
{
    self->held = self->code = self->code_digits = self->dead_key = 0;
    self->dropping = self->caps_lock_in_doubt = true;
    add(self, NO_CHARACTER, text);
}

void tl_keymap_take(tl_keymap *keymap, const struct input_event *event, tl_buffer *text)
{
    int64_t now_ms = (int64_t)event->input_event_sec * 1000 + event->input_event_usec / 1000;
    if (keymap->caps_lock_in_doubt && now_ms - keymap->last_event_ms >= BETWEEN_SCANS_MS) {
        keymap->caps_lock_in_doubt = keymap->caps_lock = false;
    }
    keymap->last_event_ms = now_ms;
    if (event->type == EV_SYN && event->code == SYN_DROPPED) {
        lose_events(keymap, text);
    } else if (event->type == EV_SYN && event->code == SYN_REPORT) {
        keymap->dropping = false;
    } else if (event->type == EV_KEY && event->value != REPEATED && !keymap->dropping) {
        take_key(keymap, event->code, event->value == PRESSED, text);
    }
}
