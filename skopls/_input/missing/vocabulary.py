"""Recognize labels that mean no answer, such as "Don't know", in the major survey languages.

Labels arrive in lower case with single spaces, and are compared without their accents.
"""

import re
import unicodedata
from typing import Any

from ..._messages.message import joined

_NON_ANSWERS = r"""
    (i )?(do ?n'?t|do not) (know|remember|recall|want to (say|answer)) | dk | na | n\.a\.? | iap
    | (system )?missing( values?| data)? | (item|question|schedule) not applicable | inap(plicable)?
    | (i'?d |i would |i )?(prefer|rather|choose) not( to)?( say| answer| respond| disclose)?
    | (refus(ed|al|e)|declined?)( to (answer|say|state)| information)? | skip(ped)?
    | no (answer|opinion|response|idea) | not (applicable|asked|answered|stated|sure) | unsure
    | does(n'?t| not) apply | (can'?t|cannot) (say|choose|tell|determine) | hard to say | unknown
    | (ich )?weiss( ich| es)? nicht | keine (angaben?|antwort|meinung) | k\. ?a\.? | verweigert
    | ubersprungen | nicht beantwortet | not (seen|displayed|shown) | unanswered
    | nicht zutreffend | kann ich nicht beurteilen | (je )?ne sai[st] pas | nsp
    | sans (avis|opinion)
    | (sans|pas de) reponse | ne se prononce pas | non (applicable|concernee?) | sans objet | refus
    | no (lo )?(se|sabe) | no (contesta|responde|aplica|procede) | ns | nc | sin (respuesta|opinion)
    | prefiero no (decir|contestar|responder)(lo)? | nao (sei|sabe|respondeu?|se aplica) | recusa
    | prefiro nao (dizer|responder) | non (lo )?s[oa] | non (risponde|applicabile|pertinente)
    | preferisco non rispondere | (ik )?weet( ik| het)? niet | geen (antwoord|mening)
    | n\.?v\.?t\.? | niet van toepassing | wil (ik )?niet zeggen | vet (ej|inte|ikke) | ved ikke
    | en (osaa sanoa|tieda) | nie wiem | trudno powiedziec | nie dotyczy | odmowa( odpowiedzi)?
    | nevim | neviem | nem tudom | nu stiu | ne znam | b[iı]lm[iı]yorum | f[iı]kr[iı]m yok
    | cevap yok | tidak tahu | khong biet | не знаю | затрудняюсь ответить | нет ответа
    | отказ( от ответа)? | важко відповісти | δεν (ξερω|γνωριζω|απαντω) | لا اعرف | لا اعلم
    | لا ينطبق | לא יודעת? | 不知道 | 不清楚 | 不[适適]用 | 拒[绝絕]?回?答
    | 跳[过過] | 空 | 未(作答|回答|填写|填寫) | (わ|分)からない | 無回答 | スキップ
    | 該当(なし|しない) | (잘 )?(모름|모르겠다|모르겠음) | 무응답 | 해당 ?없음 | ไม่ทราบ | पता नहीं
"""  # noqa: RUF001
# Words of a non-answer that can also be what a scale is about, as in "Not sure" to "Very sure".
_TOPICS = ("sure", "appl", "aplic", "zutreff", "toepass", "pertinen")
_PERIODS = """
    year yr annu month mo week wk day daily hour hr minute min night decade quarter
    jahr monat woche tag stunde an mois semaine jour heure ano mes semana dia hora
    settiman giorn ora ore jaar maand dag uur
"""
_QUANTITY = re.compile(
    r"\d+(?: ?/ ?|-| )(?:(?:x|times?|mal|fois|veces|vez|per|pro|par|por|an?|al|im) )*"
    rf"({'|'.join(_PERIODS.split())})(?:s|e|en|n|es|a|o|i|al)?\b"
)


def _bare(text: str) -> str:
    """Strip accents from Latin, Greek, Cyrillic and Arabic letters."""
    return re.sub("[\u0300-\u036f\u0653-\u0655]", "", unicodedata.normalize("NFD", text))


_NON_ANSWER = re.compile(re.sub(r"\s+\| ", "|", _bare(_NON_ANSWERS).strip()))


def is_non_answer(label: str) -> bool:
    """Return True if a label, or a part such as that after a slash, means "no answer"."""
    # An accent is often typed for an apostrophe, and an acute one is a space by now.
    words = re.sub(r"n[` ]t\b", "n't", _bare(label).replace("_", " "))
    words = re.sub(r"^[\W\d]+", "", words.replace("n/a", "na"))
    parts = re.split(r"[/,;()\[\]]| or | - ", words)
    return any(_NON_ANSWER.fullmatch(part.strip(" .!")) for part in parts)


def non_answer_ends(scale: list[Any]) -> list[int]:
    """Return the positions of labels like "Don't know" at either end of a list of answer keys.

    "Not sure" does not count on a scale whose other labels speak of being sure, nor does "Not
    applicable" on one about what applies.
    """
    if not any(isinstance(label, str) for label in scale):
        return []
    labels = [_bare(label) if isinstance(label, str) else "" for label in scale]
    is_non_answer_label = [bool(label) and is_non_answer(label) for label in labels]
    rest = joined(
        label for label, marked in zip(labels, is_non_answer_label, strict=True) if not marked
    )
    topics = [stem for stem in _TOPICS if stem in rest]
    answers = [
        position
        for position, label in enumerate(labels)
        if not is_non_answer_label[position] or any(stem in label for stem in topics)
    ]
    if not answers:
        return []
    return [*range(answers[0]), *range(answers[-1] + 1, len(scale))]


def in_mixed_units(labels: list[str]) -> bool:
    """Return True if the labels count in different periods, as "3/year" and "2 weeks" do."""
    return len({match[1] for label in labels if (match := _QUANTITY.match(_bare(label)))}) > 1
