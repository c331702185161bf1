#include "base/memory.h"
#include "link/keymap.h"
#include "support/strings.h"

/* In a list of keys, a plain one is pressed and released. */
enum { DOWN = 0x1000, UP = 0x2000, REPEAT = 0x4000, DROP = 0x8000, REST, KEY_BITS = 0xFFF };
#define WITH(modifier, ...) DOWN | (modifier), __VA_ARGS__, UP | (modifier)
#define SHIFTED(...) WITH(KEY_LEFTSHIFT, __VA_ARGS__)
#define CONTROL(...) WITH(KEY_LEFTCTRL, __VA_ARGS__)
#define ALT(...) WITH(KEY_LEFTALT, __VA_ARGS__)
#define ALT_GR(...) WITH(KEY_RIGHTALT, __VA_ARGS__)
#define US(...) typed(TL_LAYOUT_US, (const int[]){ __VA_ARGS__, 0 })
#define DE(...) typed(TL_LAYOUT_DE, (const int[]){ __VA_ARGS__, 0 })
#define LOST "\377"

typedef struct {
    tl_keymap keymap;
    tl_buffer text;
    long seconds;
} keyboard;

static void give(keyboard *self, uint16_t type, int code, int value)
{
    struct input_event event = { .type = type, .code = (uint16_t)code, .value = value };
    event.input_event_sec = self->seconds;
    tl_keymap_take(&self->keymap, &event, &self->text);
}

static void report(keyboard *self, int key, int value)
{
    give(self, EV_MSC, MSC_SCAN, 1);
    give(self, EV_KEY, key & KEY_BITS, value);
    give(self, EV_SYN, SYN_REPORT, 0);
}

static const char *typed(tl_layout layout, const int *keys)
{
    keyboard self = { .keymap.layout = layout };
    for (; *keys; keys++) {
        if (*keys == REST) {
            self.seconds++;
        } else if (*keys == DROP) {
            give(&self, EV_SYN, SYN_DROPPED, 0);
            report(&self, KEY_X, 1); /* the rest of a report that was cut */
        } else if (*keys > KEY_BITS) {
            report(&self, *keys, *keys & DOWN ? 1 : *keys & UP ? 0 : 2);
        } else {
            report(&self, *keys, 1);
            report(&self, *keys, 0);
        }
    }
    const char *kept = keep_text(tl_buffer_bytes(&self.text));
    tl_buffer_free(&self.text);
    return kept;
}

#define SAMPLE                                                                                     \
    KEY_1, KEY_2, KEY_3, KEY_7, KEY_0, KEY_MINUS, KEY_Q, KEY_Y, KEY_LEFTBRACE, KEY_RIGHTBRACE,     \
        KEY_A, KEY_SEMICOLON, KEY_APOSTROPHE, KEY_BACKSLASH, KEY_102ND, KEY_Z, KEY_M, KEY_COMMA,   \
        KEY_SLASH

static void layouts_have_their_characters(void **state)
{
    (void)state;
    assert_string_equal(US(SAMPLE), "12370-qy[]a;'\\\\zm,/");
    assert_string_equal(US(SHIFTED(SAMPLE)), "!@#&)_QY{}A:\"||ZM<?");
    assert_string_equal(DE(SAMPLE), "12370ßqzü+aöä#<ym,-");
    assert_string_equal(DE(WITH(KEY_RIGHTSHIFT, SAMPLE)), "!\"§/=?QZÜ*AÖÄ'>YM;_");
    assert_string_equal(
        DE(ALT_GR(KEY_2, KEY_7, KEY_0, KEY_MINUS, KEY_Q, KEY_E, KEY_RIGHTBRACE, KEY_102ND, KEY_M)),
        "²{}\\@€~|µ");
    assert_string_equal(DE(CONTROL(ALT(KEY_Q))), "@");
    assert_string_equal(US(KEY_KP7, KEY_NUMLOCK, KEY_KP0, KEY_KPDOT, KEY_KPMINUS, KEY_SPACE,
                           KEY_TAB, KEY_KPENTER, KEY_ENTER, KEY_DOWN),
                        "70.- \t\r\r\n");
}

static void each_layout_types_all_of_ascii(void **state)
{
    (void)state;
    for (tl_layout layout = TL_LAYOUT_US; layout <= TL_LAYOUT_DE; layout++) {
        bool seen[UINT8_MAX + 1] = { false };
        for (int key = 1; key <= KEY_102ND; key++) {
            seen[(uint8_t)*typed(layout, (const int[]){ key, KEY_SPACE, 0 })] = true;
            seen[(uint8_t)*typed(layout, (const int[]){ SHIFTED(key), KEY_SPACE, 0 })] = true;
            seen[(uint8_t)*typed(layout, (const int[]){ ALT_GR(key), KEY_SPACE, 0 })] = true;
        }
        for (int character = ' '; character <= '~'; character++) {
            assert_true(seen[character]);
        }
    }
}

static void caps_lock_changes_only_letters(void **state)
{
    (void)state;
    assert_string_equal(
        DE(KEY_CAPSLOCK, KEY_A, KEY_1, KEY_SEMICOLON, SHIFTED(KEY_A, KEY_1), KEY_CAPSLOCK, KEY_A),
        "A1Öa!a");
}

static void german_accents_wait_for_the_next_key(void **state)
{
    (void)state;
    assert_string_equal(DE(KEY_GRAVE, KEY_SPACE, KEY_EQUAL, KEY_E, SHIFTED(KEY_EQUAL, KEY_A),
                           KEY_GRAVE, KEY_1, KEY_GRAVE, KEY_ENTER),
                        "^éÀ^1^\r");
}

static void control_characters_come_by_ctrl_or_by_code(void **state)
{
    (void)state;
    assert_string_equal(US(CONTROL(KEY_RIGHTBRACE, KEY_6, SHIFTED(KEY_6), KEY_D, KEY_MINUS)),
                        "\035\036\036\004\037");
    assert_string_equal(DE(CONTROL(KEY_RIGHTBRACE, ALT_GR(KEY_9), KEY_5, KEY_Y)),
                        "\035\035\035\032");
    assert_string_equal(US(ALT(KEY_KP0, KEY_KP2, KEY_KP9), ALT(KEY_KP6, KEY_KP5), KEY_KP1,
                           ALT(KEY_KP0, KEY_KP2, KEY_KP2, KEY_KP8)),
                        "\035A1ä");
}

static void held_keys_count_once(void **state)
{
    (void)state;
    assert_string_equal(US(DOWN | KEY_A, REPEAT | KEY_A, DOWN | KEY_B, UP | KEY_A, UP | KEY_B),
                        "ab");
    assert_string_equal(US(SHIFTED(REPEAT | KEY_LEFTSHIFT, WITH(KEY_RIGHTSHIFT, KEY_A), KEY_B)),
                        "AB");
}

static void what_is_not_known_is_marked(void **state)
{
    (void)state;
    assert_string_equal(US(KEY_1, KEY_F8, KEY_2, ALT(KEY_A), CONTROL(KEY_1)),
                        "1" LOST "2" LOST LOST);
    assert_string_equal(US(ALT(KEY_KP1, KEY_KP3, KEY_KP2), ALT(KEY_KP0, KEY_KP9, KEY_KP9, KEY_KP9)),
                        LOST LOST);
    assert_string_equal(US(DOWN | KEY_LEFTSHIFT, KEY_A, DROP, KEY_ENTER, KEY_B), "A" LOST "\rb");
    /* The press that ended Caps Lock may have been among the lost. */
    assert_string_equal(US(KEY_CAPSLOCK, KEY_A, DROP, KEY_ENTER, KEY_B, KEY_1, REST, KEY_B),
                        "A" LOST "\r" LOST "1b");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(layouts_have_their_characters),
        cmocka_unit_test(each_layout_types_all_of_ascii),
        cmocka_unit_test(caps_lock_changes_only_letters),
        cmocka_unit_test(german_accents_wait_for_the_next_key),
        cmocka_unit_test(control_characters_come_by_ctrl_or_by_code),
        cmocka_unit_test(held_keys_count_once),
        cmocka_unit_test(what_is_not_known_is_marked),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
