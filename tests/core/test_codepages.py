"""Text in a national code page is read rightly, or said to be in doubt. It is never garbled in silence."""

import pytest

from mpverify.core.files import decoded, encoding_remark

NOTES = {
    "cp1251": ["норма", "Повторить завтра", "шум 5 мВ на выходе", "образец №3 перегрелся", "ОК, без замечаний"],
    "gbk": ["正常", "测试通过", "更换样品后重新测量", "室温25℃，探头接地不良", "纹波约10μV"],
    "cp932": ["正常", "測定済み", "プローブを交換した", "室温で再測定、問題なし", "確認"],
    "cp949": ["측정 완료", "프로브를 교체한 후 다시 측정함", "이상 없음", "상온에서 확인했습니다"],
}
WESTERN = [
    "25 °C, 3 µA ±5 %",
    "Größe geprüft",
    "à répéter, déjà vu",
    "“ok” – fine…",
    "medição não feita",
    "ÉTÉ",
    "5 m²",
]
SHORT = {
    "cp949": ["정상", "양호", "확인"],
    "gbk": ["好", "良好", "合格", "无"],
    "cp1251": ["да", "я", "ОК"],
    "cp932": ["良", "済"],
}
OTHERS = {"cp1250": ["błąd pomiaru", "měření v pořádku"], "cp1253": ["η μέτρηση είναι σωστή"], "big5": ["測試通過"]}


def saved(note, page):
    return f"Test,Reading,Notes\r\nV_OVP,1.2,{note}\r\nV_OVP,1.3,\r\n".encode(page)


def each(notes):
    return [(page, note) for page, listed in notes.items() for note in listed]


@pytest.mark.parametrize(("page", "note"), each(NOTES))
def test_a_note_is_read_in_its_own_code_page(page, note):
    assert note in decoded(saved(note, page))
    assert f"({page})" in encoding_remark("a.csv", saved(note, page))


@pytest.mark.parametrize("page", ["cp1252", "utf-8", "utf-16"])
@pytest.mark.parametrize("note", WESTERN)
def test_western_text_and_unicode_need_no_remark(note, page):
    assert note in decoded(saved(note, page)) and not encoding_remark("a.csv", saved(note, page))


@pytest.mark.parametrize(("page", "note"), each(SHORT))
def test_what_is_too_short_to_tell_is_said_to_be_uncertain(page, note):
    assert note in decoded(saved(note, page)) or "not certain" in encoding_remark("a.csv", saved(note, page))


@pytest.mark.parametrize(("page", "note"), each(OTHERS))
def test_another_code_page_is_not_garbled_in_silence(page, note):
    assert "save it as csv utf-8" in encoding_remark("a.csv", saved(note, page)).lower()
