"""The words that the reader knows, in the languages of most participants.

Words only shorten the way. A column or row under a word that is missing here is judged by its
content. Each entry is a regular expression for text that has been through `fold`.
"""

import re
import unicodedata
from functools import lru_cache

_STROKED = str.maketrans("łøıđ’", "loid'")


def fold(text: str) -> str:
    """Remove letter case, accents and typographic styles."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_STROKED)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Fold a name, and remove its spaces and punctuation."""
    return re.sub(r"[\s_.:*#?'\"-]", "", fold(text))


def _any(words: str) -> str:
    """Join entries, in which _ stands for an optional space or hyphen."""
    return "(?:" + "|".join(fold(words).replace("_", r"[\s'-]?").split()) + ")"


def _within(words: str) -> re.Pattern[str]:
    """Match entries as whole words, except in scripts that have no spaces."""
    letter = "[a-zα-ωа-я]"
    return re.compile(f"(?<!{letter}){_any(words)}(?!{letter})")


_LAB = """organi[sz]ation company labor laboratoire laboratorio laboratorium laboratoř laboratuvar
    laboratorija labo teilnehmer participante partecipante deelnemer uczestnik institut instituto
    istituto лаборатория участник 实验室 實驗室 試験所 機関 参加者 기관"""
_VALUE = r"""(?:mess)?wert (?:mess)?ergebnis valeur(?:mesuree)? résultat valor(?:medido)?
    resultado valore risultato (?:meet)?waarde resultaat wynik wartość hodnota výsledek värde
    verdi værdi tulos arvo érték eredmény değer sonuç значение результат х 测量值 测量结果 结果
    測定値 測定結果 結果 値 측정값 결과"""
_MEAN = """mittelwert moyenne media promedio gemiddelde średnia průměr medelvärde middelverdi
    gennemsnit keskiarvo átlag ortalama среднее 平均值 平均値 平均 평균"""
_SD = """standardabweichung stdabw stabw écart_type desviación_(?:estándar|típica)
    desvio_padrão deviazione_standard scarto_tipo standaard(?:afwijking|deviatie)
    odchylenie_standardowe ско 标准偏差 标准差 標準偏差 표준편차"""
_SERIAL = "(?:no|nr|number|id|name|code)?"

# The earlier entry wins, where two columns have the same field.
NAMES = [
    (field, re.compile(_any(words)))
    for field, words in [
        ("lab", "(?:lab|labs|laboratory|laboratories|nmi|nmidi|participants?|institute|institution)"
            "(?:i|names?|id|code|labels?)? labor laboratoire laboratorio"),
        ("lab", "name label acronym study code"),
        ("lab", _any(_LAB) + _SERIAL),
        ("lab", "method"),
        ("value", "(?:measured|measurement|reported|lab)?(?:values?|results?)(?:x|xi)? x xi xlab"),
        ("value", "(?:mean|average)(?:value|result)? estimate measurement"),
        ("value", "w wi y yi massfraction amountfraction concentration"),
        ("value", _VALUE),
        ("value", _MEAN),
        ("sd", "sd s si rsd (?:std?|standard)dev(?:iation)?s?"),
        ("sd", _SD),
        ("variance", """vi variance var varianz varianza variância variantie wariancja дисперсия
            方差 分散"""),
        ("k", "k ki kfactor cov(?:erage)?factork?"),
        ("k", """(?:erweiterungsfaktor|facteurdélargissement|factordecobertura|fatordeabrangência)k?
            (?:fattoredicopertura|dekkingsfactor|коэффициентохвата|包含因子|包含係数)k? к"""),
        ("n", """n ni nrep nobs replicates
            (?:n|no|number)(?:of)?(?:replicates|measurements|observations)"""),
        ("dof", """v veff
            (?:eff|effective)?(?:dof|df|ν|nu|deg(?:rees?)?(?:of)?freedom)(?:i|eff|ν|νeff)?"""),
        ("dof", """freiheitsgrade? degrésdeliberté ddl gradosdelibertad grausdeliberdade
            gradidilibertà vrijheidsgraden (?:число)?степен\\w+свободы 自由度 자유도"""),
        ("include", "(?:included?|incl|used?)(?:(?:in|for)(?:the)?kcrv)? inkcrv"),
        ("exclude", "(?:excluded?|excl)(?:from(?:the)?kcrv)?"),
        ("measurand", "measurands? analytes?"),
        ("measurand", "quantity compound congener element"),
        ("measurand", """messgrö(?:ß|ss)e analyt mesurande mensurando misurando analito аналит
            被测量 測定量"""),
        ("artefact", f"art[ei]fa[ck]t[os]?{_SERIAL}"),
        ("artefact", f"(?:travell?ing|transfer)standard{_SERIAL} transfernormal étalonvoyageur"),
        ("artefact", f"""standard{_SERIAL} serial{_SERIAL} s/?n seriennummer seriennr
            (?:n[o°]|numéro|número)desérie étalon patrón normal эталон"""),
        ("artefact", f"(?:loop|petal|schleife|boucle|pétale|lazo|pétalo|петля){_SERIAL}"),
        ("date", """
            (?:measurement|meas|mean|calibration)?date(?:of(?:measurement|calibration)|measured)?
            (?:mess)?datum datedemesure fecha(?:demedición)? дата(?:измерения)? (?:测量)?日期
            測定日 日付 날짜 mjd"""),
        ("unit", "units?"),
        ("unit", "einheit unités? unidad unidade unità eenheid jednostka единица 单位 単位"),
        ("replicate", "(?:replicate|repl?|repeat|run)(?:no|number|id)?"),
        ("replicate", "wiederholung répétition réplica repetición repetição herhaling"),
    ]
]  # fmt: skip

SD_OF_MEAN = re.compile(
    rf"(?:exp(?:erimental)?)?(?:sd|s|(?:std?|standard)dev(?:iation)?|{_any(_SD)})[(,]?"
    rf"(?:of|the|des|de|la|del|da|della|van|het)*(?:mean|average|xbar|{_any(_MEAN)}s?)\)?"
    r"|sdom|e?sdm|sd?/(?:√|sqrt)\(?n\)?"
)

# Parts of the words in an uncertainty's header, and their English.
GLOSSARY = {
    "uncertainty": _any(r"""unsicherheit(?:en)? incertitudes? incertidumbres? incertezas?
        incertezz[ae] onzekerhe(?:id|den) niepewnoś\w+ nejistot\w+ neistot\w+ osäkerhet(?:en)?
        usikkerhe[td] epävarmuus bizonytalanság belirsizli\w+ неопредел[её]нност\w+
        невизначеніст\w+ αβεβαιότητα 不确定度 不確定度 不確かさ 불확도"""),
    "expanded": _any(r"""erweitert\w? erw élargie?s? expandidas? ampliadas? alargada estes[ae]
        uitgebreide geëxpandeerde rozszerzon\w+ rozšířen\w+ utvidgad utvidet udvidet laajennettu
        kiterjesztett genişletilmiş расширенн\w+ 扩展 擴充 拡張 확장"""),
    "standard": _any(r"""standard(?:ow\w+|ní)? standaard standart típicas? estándar padrão
        стандартн\w+ 标准 標準 표준"""),
    "combined": _any(r"""kombinierte composée combinada composta gecombineerde złożona
        суммарн\w+ 合成 합성"""),
    "relative": _any(r"relativ[aeo]?s? relatieve względn\w+ относительн\w+ 相对 相対 상대"),
    "": _any("""mess meet mät måle mittaus de di mesure medida medición misura измерени[яй]
        测量 測定"""),
}  # fmt: skip

UNCERTAIN = re.compile(f"uncertaint|{GLOSSARY['uncertainty']}|(?<![a-z])(?:unc|errors?)(?![a-z])")
EXPANDED = _within(f"expanded {GLOSSARY['expanded']}")
RELATIVE = _within(f"rel relatif отн of_(?:the_)?reading {GLOSSARY['relative']}")
STANDARD = re.compile(
    rf"(?:std\.?|{GLOSSARY['standard']}) ?(?:{UNCERTAIN.pattern})"
    rf"|(?:{UNCERTAIN.pattern})[ -](?:type(?! [ab]\b)|tipo(?! [ab]\b)|{GLOSSARY['standard']})"
)
DEVIATION = _within(f"sd standard_deviations? {_SD}")
LIKE_UNCERTAINTY = re.compile(
    UNCERTAIN.pattern
    + "|"
    + _within(
        r"""u u[a-c] mu emu rsu cv(?=\W*%) uncert\w* err [12]?sd [12]?se sem sigma σ ± ci
        fehler erreur errore erro погрешность 误差 誤差"""
    ).pattern
)
OF_REFERENCE = re.compile(
    r"(?i)(?:\bof (?:the )?)?(?:(?<![a-z])|(?<=\bu))(?:[xwcy]_?(?:i[_,]?)?)?"
    r"(?:reference|ref|grav(?:imetric)?|prep|assigned|certified)(?![a-z])\.?(?:[ _]value)?"
)
STATISTICAL = re.compile(r"(?i)(?<![a-z])(?:stat(?:istical)?|random)(?![a-z])\.?")
SYSTEMATIC = re.compile(r"(?i)(?<![a-z])sys(?:t|tematic)?(?![a-z])\.?")
PART = _within(r"stat\w* random repeatab\w+ sys\w* bias part component u[ab] type")
LEVEL = _within("level sample material matrix nominal frequency wavelength niveau probe")
MEAN = _within(f"mean average {_MEAN}")
VALUE = _within(f"values? results? {_VALUE}")
CORRECTED = _within(r"""corr corrected final revised adjusted normali[sz]ed korr korrigiert\w*
    corrigée? corregid[oa] corrigid[oa] corrett[oa] gecorrigeerde? skorygowan\w+ исправленн\w+
    修正\w* 補正\w*""")  # fmt: skip
DATED = _within(r"""date data \w*datum fecha дата 日期 time zeit days? tage? jours? years? jahr
    année epoch t""")  # fmt: skip

# Columns that describe a result, or are computed from it, and cannot alter it.
_PROSE = r"""country land pays país paese kraj страна 国家 国 comments? remarks? notes? kommentar
    bemerkung\w* anmerkung\w* commentaires? remarques? comentarios? observaci\w+ observaç\w+
    opmerking\w* uwagi примечани\w комментари\w 备注 備考"""
_WEIGHT = "weights? wi gewicht poids peso"
_COMPUTED = f"""d di doe en z zeta ζ score bias difference diff residual {_WEIGHT}
    min max minimum maximum lower upper low high lb ub lcl ucl"""
_PROPERTY = "moisture dry_(?:mass|matter) purity density ph p"
PROSE = _within(_PROSE)
WEIGHT = _within(_WEIGHT)
COMPUTED = _within(_COMPUTED)
PROPERTY = _within(_PROPERTY)
WORDY = _within(rf"""{_PROSE} nation economy city town region rmo organi[sz]ation address contact
    e_mail method\w* technique procedure instrument\w* equipment detector calibra\w+ traceab\w+
    description operator analyst authors? verfahren método metod[oa] метод 方法""")  # fmt: skip
INCIDENTAL = _within(rf"""accredit\w+ akkredit\w+ acreditad\w pilot member signatory primary late
    date time days? month years? datum jahr année año ano anno год temp temperatur\w* humidity
    feuchte pressure druck pression no nr number index order row page doi
    {_COMPUTED} {_PROPERTY} lod loq recovery dilution sample_(?:mass|size|intake)
    latitude longitude altitude yield blank volume
    duration age bottle vial ampoule batch lot id code rank correction
    measurements repeats""")  # fmt: skip
# Over yes and no, these are grounds on which results are left out.
DECISIVE = _within(rf"{_WEIGHT} primary traceab\w+ decision code")

YES = re.compile(_any("""yes y true t 1 1[.,]0+ ja j oui si sí sim tak ano igen evet kyllä da да
    ναι 是 はい 예 wahr vrai verdadero verdadeiro vero waar prawda sant истина on
    pravda igaz tosi doğru sand sann có ya так ใช่ כן نعم pass(?:ed)? ok"""))  # fmt: skip
NO = re.compile(_any("""no n false f 0 0[.,]0+ nein non não nee nej nei nie ne nem hayır ei nu нет
    ні όχι 否 いいえ 아니오 아니요 falsch faux falso onwaar fałsz falskt? ложь off
    nepravda hamis epätosi yanlış usann không tidak ไม่ใช่ לא لا fail(?:ed)? nok"""))  # fmt: skip
_KEPT = r"""include[ds]? incl inclusion use[ds]? accept(?:ed)? valid eligible contribut\w+ retained
    keep kept selected counted einbez\w+ einschlie\w+ eingeschlossen berücksichtig\w+ verwend\w+
    gültig inclu[ts]e? inclure retenue? utilisée? valide incluid[oa] incluir usad[oa] válid[oa]
    inclus[oa] aceptad[oa] meegenomen gebruikt uwzględnion\w+ включ\w+ учт[её]н\w* учитыва\w+
    采用 纳入 採用"""
_REFERENCE = r"""kcrv s?crv rv ref reference consensus mean average referenz\w* référence
    referencia riferimento опорн\w+ 参考值 参照値"""
_NOT = r"(?:not|non|nicht|pas|no|não|niet|nie|не|hors)[\s-]"
KEPT = _within(_KEPT)
REFERENCE = _within(_REFERENCE)
LEFT_OUT = _within(rf"""exclu\w* excl outliers? omit\w* reject\w* withdr[ae]wn? discard\w*
    disregard\w* ignore[d]? removed? drop(?:ped)? skip(?:ped)? invalid ineligible unused superseded
    retracted (?:do_)?not_use nicht_gewertet left_out for_information
    informati(?:ve|onal)_only ausgeschlossen ausschlu\w+
    ausschlie\w+ ausreißer ausreisser verworfen zurückgezogen ungültig aberrante? écartée?s?
    retirée?s? rejetée?s? atípic[oa] descartad[oa]s? rechazad[oa]s? retirad[oa]s? esclus[oaie]
    scartat[oa] uitgesloten uitbijter uitschieter wykluczon\w+ odrzucon\w+ vyloučen\w*
    utesluten исключ\w+ выброс отозван\w* 排除 剔除 除外 离群值? 外れ値 제외
    [不未]采用 [不未]纳入 不採用
    {_NOT}(?:\w+\s){{0,3}}{_any(_KEPT)}
    {_NOT}(?:(?:in|im|en|dans|part|of|the|la|el)\s){{0,3}}(?:k?crv|mean|referen\w+)""")  # fmt: skip
EXCEPT = _within("except without ohne außer sauf sans excepto salvo sin senza tranne кроме без")
PILOT = _within(r"pilot\w* coordinat\w+ koordin\w+ designated")
FLAG = _within(r"flag\w* status statut estado stato статус mark")

# A label is a summary if it is made of these, with any of the fillers.
SUMMARY = _within(rf"""means? average avg median kcrv s?crv consensus totals? sum x_ref
    (?:reference|ref\.?|assigned|certified|target|nominal|true|robust|gravimetric)_(?:value|val)
    std\.?_dev\.? standard_deviation {_MEAN} {_SD} mittelwerte referenzwert bezugswert sollwert
    konsens(?:wert)? zugewiesener_wert summe médiane? valeur_(?:de_référence|assignée|consensuelle)
    mediana valor_(?:de_referencia|asignado|medio|de_consenso) consenso mediaan
    valore_(?:di_riferimento|medio) referentiewaarde
    consensuswaarde wartość_(?:odniesienia|przypisana) referenční_hodnota
    referensvärde vertailuarvo медиана (?:опорное|приписанное)_значение средневзвешенное итого
    参考值 参照値 基準値 中位数 中位值 中央値 기준값""")  # fmt: skip
PERHAPS_SUMMARY = _within(r"""ref reference rv target assigned certified overall pooled combined
    summary all_(?:labs|laboratories|participants|data) x_rv? all
    min max minimum maximum range sd rsd stdev mad sem mittel mw referenz gesamt
    référence referencia riferimento dersimonian_laird mandel_paule reml bayes\w*
    linear_pool [rf]e_model nominal theoretical expected formulation w\w+_av""")  # fmt: skip
SUMMARY_FILLER = _within(r"""(?:un)?weighted arithmetic grand robust overall general simple trimmed
    power moderated key comparison proposed candidate final values? results? estimate of the all
    de gew gewichtete[rs]? gewogene?[rs]? arithmetische[rs]? wert pondérée? arithmétique générale?
    valeur ponderad[ao] aritmética valor pesata ponderata gewogen ważona vážený viktat
    взвешенное значение арифметическое 加权 算术 加重 重み付き 가중""")  # fmt: skip
ORGANISATION = _within(r"""ltd inc llc gmbh ag sa plc co corp labs? labor\w* institut\w*
    universi\w+ cent(?:re|er|ro) services?""")  # fmt: skip

ELEMENT = re.compile(
    "H|He|Li|Be|B|C|N|O|F|Ne|Na|Mg|Al|Si|P|S|Cl|Ar|K|Ca|Sc|Ti|V|Cr|Mn|Fe|Co|Ni|Cu|Zn|Ga|Ge|As|Se|Br|"
    "Kr|Rb|Sr|Y|Zr|Nb|Mo|Tc|Ru|Rh|Pd|Ag|Cd|In|Sn|Sb|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Sm|Eu|Gd|Tb|Dy|Ho|Er|"
    "Tm|Yb|Lu|Hf|Ta|W|Re|Os|Ir|Pt|Au|Hg|Tl|Pb|Bi|Po|Rn|Ra|Th|U|Np|Pu|Am"
)

MONTHS = [
    re.compile(_any(words))
    for words in (
        r"jan\w* ene\w* gen\w* sty\w* янв\w* i",
        r"feb\w* fev\w* lut\w* фев\w* ii",
        r"mar\w* mrz maart mrt мар\w* iii",
        r"apr\w* avr\w* abr\w* kwi\w* апр\w* iv",
        r"ma[yij][oa]? mag\w* mei ма[йя] v",
        r"jun\w* juin giu\w* cze\w* июн\w* vi",
        r"jul\w* juil\w* lug\w* lip\w* июл\w* vii",
        r"aug\w* aou\w* ago\w* sie\w* авг\w* viii",
        r"sep\w* set\w* wrz\w* сен\w* ix",
        r"o[ck]t\w* ott\w* out\w* paz\w* окт\w* x",
        r"nov\w* lis\w* ноя\w* xi",
        r"de[cz]\w* dic\w* gru\w* дек\w* xii",
    )
]
