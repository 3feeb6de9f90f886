"""Texts in the manner of several makers, with model-labelled meanings."""

from datetime import UTC, datetime

import polars as pl
import pytest

from turbine_dag.events.classify import apply_rules

# For each category and effect, texts parted by |. An @ gives the component.
MEANINGS = {
    ("information", "restart"): """
        Turbine in operation | No faults | RUNNING | Anlage in Betrieb | Keine Störung
        | Éolienne en production | Aucun défaut | En marcha | Sin alarmas | Em operação
        | Sem falhas | 风机正常运行 | 无故障""",
    ("information", "idle"): """
        Wind speed too low | Lack of wind : Rotor speed to low | Stop due to low wind | Ready
        | Turbine starting | Windmangel | Windgeschwindigkeit zu niedrig | Manque de vent
        | Viento bajo | Vento fraco | 小风停机 | 待机""",
    ("information", "none"): """
        No ice detected | No grid fault | Pitch fault cleared | Grid OK | Self-test passed
        | Modem link closed | Remote control PC : switched off | Tower door open | Kein Eisansatz
        | Grid voltage normal | Fault: none | Door not closed
        | Störung quittiert | Pas de défaut pitch | Sin fallo de red | 变桨故障复位""",
    ("information", "warning"): """
        Warning: oil level low | Service due | Aviation light fault | Warnung Getriebeöl
        | Aviso temperatura alta | 齿轮箱油温高警告""",
    ("no_information", "none"): """
        No communication | Connection lost | Keine Verbindung | Perte de communication
        | Sin comunicación | 通讯中断""",
    ("fault", "stop"): """
        Gear bearing overheated@gearbox | Overvoltage DC link@converter | Ice sensor fault@sensors
        | Pitch battery test failed@pitch | Grid side converter error@converter
        | Feeding fault : Zero crossing several inverters@converter | Malfunction aircooling
        | Pitch communication lost@pitch | Brake not OK@brake
        | No oil pressure | Remote emergency stop
        | HydrPressureLow@hydraulic | YAW_MOTOR_OVERLOAD@yaw | Lubrication pressure low
        | Power too high at low wind | Ice sensor signal lost | Sobretensión bus DC@converter
        | 齒輪箱油溫過高@gearbox | Ölstand niedrig | Oil pressure below normal
        | Anemometer error: wind speed too low@sensors | Lightning protection defect
        | Störung Umrichter Übertemperatur@converter | Getriebeoeldruck zu niedrig@gearbox
        | Generatorlager Uebertemperatur@generator_bearing | Défaut capteur de givre
        | Surchauffe multiplicateur@gearbox | Fallo bomba de aceite multiplicadora@gearbox
        | Alta temperatura rodamiento generador@generator_bearing | Falha no conversor@converter
        | Pressão hidráulica baixa@hydraulic | 变桨驱动器故障@pitch | 齿轮箱润滑泵故障停机@gearbox
        | 发电机轴承温度过高@generator_bearing | UPS故障@electrical | 变桨电池测试失败@pitch""",
    ("grid", "stop"): """
        Mains voltage too high | Mains failure : Undervoltage L1 | No grid | Grid frequency low
        | Netzausfall | Netzüberspannung | Défaut réseau | Hueco de tensión | Fallo de red
        | Mains breakdown | 電網故障 | Falha da rede | 电网故障 | 电网电压过高""",
    ("environment", "stop"): """
        Storm : Average windspeed | High wind alarm | Ice detection : Rotor (power measurement)
        | Ambient temperature too low | Sturmabschaltung | Eisansatz | Arrêt givre | Vent trop fort
        | Parada por viento alto | Vento forte | 大风停机 | 叶片结冰""",
    ("requested", "stop"): """
        Low noise stop level 2 | Shadow stop | Curtailment stop
        | Turbine stopped : SCADA (bird and bat protection) | Stop by grid operator
        | Manual stop - remote | Fledermausabschaltung | Fernstopp | Arrêt chiroptères
        | Parada remota | Paragem remota | 远程停机 | 限电停机""",
    ("requested", "none"): """
        Power limitation | Noise reduced operation | Leistungsbegrenzung | Bridage acoustique
        | Limitación de potencia | 限功率运行""",
    ("maintenance", "stop"): """
        Stopped from tower base panel |
        Maintenance | Manual stop | Service key active | Wartung | Arrêt pour maintenance
        | Mantenimiento preventivo | Manutenção programada | 定期维护 | 手动停机""",
    ("standby", "stop"): """
        Cable twisted : Left (2-3 turns)@yaw | Brake test | Pitch lubrication | Gear oil warm-up
        | Calibration of load control | Kabelentdrillung | Dévrillage des câbles
        | Emergency stop test | Desenrollado de cables | Teste de baterias | 自动解缆""",
    ("unclassified", "stop"): "Stopped | Out of service | Stillstand | Hors service | 停机",
    ("unclassified", "none"): "text withheld | Default mode | Device 4 | Price list | Gearbox",
}


@pytest.fixture(scope="module")
def verdicts():
    messages = [message for texts in MEANINGS.values() for message, _ in cases(texts)]
    lines = pl.DataFrame({"message": messages, "turbine": "T1"})
    judged = apply_rules(lines.with_columns(start_time=datetime(2020, 1, 1, tzinfo=UTC)))
    return judged.rows_by_key("message", named=True, unique=True)


def cases(texts):
    return [text.strip().partition("@")[::2] for text in texts.split("|")]


@pytest.mark.parametrize("meaning", MEANINGS, ids="-".join)
def test_wording_is_understood_in_six_languages(verdicts, meaning):
    wanted, found = {}, {}
    for message, component in cases(MEANINGS[meaning]):
        verdict = verdicts[message]
        wanted[message] = (*meaning, component or verdict["component"])
        found[message] = verdict["category"], verdict["effect"], verdict["component"]
    assert found == wanted
