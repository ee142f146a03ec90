<?xml version="1.0" encoding="windows-1251"?>
<message class="80020" version="2" number="1">
  <datetime><timestamp>20240302080000</timestamp><day>20240301</day></datetime>
  <sender><inn>0000000000</inn></sender>
  <area timezone="1">
    <measuringpoint code="990000000000004">
      <measuringchannel code="02">
        <period start="0000" end="0030"><value>900</value></period>
        <period start="0030" end="0100"><value>1100</value></period>
        <period start="0100" end="0130"><value>12000</value></period>
        <period start="0130" end="0200"><value status="1">12000</value></period>
      </measuringchannel>
    </measuringpoint>
  </area>
</message>
